"""A class that answers by phone, and the test of which model predicts people's next answers."""
