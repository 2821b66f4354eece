// The Survey page: the pairs of a transition table's cell come into view, also after the Back button.
import { byId, clientside, whenPresent } from "./page/dom.js";

const LAYOUT = 150;
const reveal = () => byId("survey-cell-pairs")?.scrollIntoView({ block: "nearest" });

clientside("survey", { drawn: () => void setTimeout(reveal, LAYOUT) });
whenPresent("#survey-cell-pairs", () => setTimeout(reveal, LAYOUT));
