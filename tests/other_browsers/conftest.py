import pytest
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tools.harness import serving
from tools.other_browsers import firefox, webkit

_WATCH = """
const keep = (fault) => (sessionStorage.faults = `${sessionStorage.faults ?? ""}${fault}\\n`);
// A browser reports it as an error when it puts a resize off to the next frame.
addEventListener("error", ({ message }) => message.startsWith("ResizeObserver loop") || keep(message));
addEventListener("unhandledrejection", (event) => keep(event.reason));
console.error = keep;
"""


class Tab:
    """A browser's tab. It acts enough like Playwright's page for tests/browser/driving.py to read it."""

    def __init__(self, driver, site):
        self.driver, self.site = driver, site

    @property
    def url(self):
        return self.driver.current_url

    def evaluate(self, script, argument=None):
        call = "return typeof found === 'function' ? found(arguments[0]) : found"
        return self.driver.execute_script(f"const found = ({script}); {call}", argument)

    def until(self, condition, what=""):
        wait = WebDriverWait(self.driver, 60, 0.1, [WebDriverException])
        return wait.until(lambda _: condition(), what)

    def open(self, path):
        self.driver.get(self.site + path)
        self.driver.execute_script(_WATCH)

    def find(self, selector):
        """The first element that matches, once it is shown."""
        shown = "(selector) => [document.querySelector(selector)].find((one) => one?.getClientRects().length)"
        return self.until(lambda: self.evaluate(shown, selector), f"{selector} is not shown")

    wait_for_selector = find

    def reads(self, selector, text):
        words = "(selector) => document.querySelector(selector)?.innerText ?? ''"
        self.until(lambda: text in self.evaluate(words, selector), f"{selector} does not read {text!r}")

    def ready(self, query=""):
        self.until(lambda: query in self.url, f"the address lacks {query}")
        self.find("#explorer[data-state=ready]")

    def click(self, selector):
        self.evaluate("(element) => element.scrollIntoView({block: 'nearest'})", found := self.find(selector))
        found.click()

    def choose(self, selector, value):
        self.find(selector).find_element(By.CSS_SELECTOR, f"option[value='{value}']").click()

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def control(self, letter):
        ActionChains(self.driver).key_down(Keys.CONTROL).send_keys(letter).key_up(Keys.CONTROL).perform()

    def type_into(self, selector, *keys):
        self.click(selector)
        self.control("a")
        self.press(*keys)

    def drag(self, start, end, moves=12):
        chain = ActionChains(self.driver, duration=30)
        pointer = chain.w3c_actions.pointer_action
        pointer.move_to_location(*map(round, start)).pointer_down()
        for move in range(1, moves + 1):
            pointer.move_to_location(
                *(round(a + (b - a) * move / moves) for a, b in zip(start, end, strict=True))
            )
        pointer.pointer_up()
        chain.perform()

    def box(self, selector):
        return self.evaluate("(element) => element.getBoundingClientRect().toJSON()", self.find(selector))


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("home")) as server:
        yield server.url


@pytest.fixture(scope="package", params=[firefox, webkit])
def driver(request):
    with request.param() as running:
        running.set_window_size(1366, 850)
        yield running


@pytest.fixture
def tab(driver, site):
    """Any script error after a page has been opened fails the test."""
    opened = Tab(driver, site)
    yield opened
    assert not opened.evaluate("() => [sessionStorage.faults, sessionStorage.removeItem('faults')][0]")
