// The page that writes the iframe code for a run.
import { button, choosers, embedAddress, isLocal, labelled, preview, runQuery, textBox } from "./learn/forms.js";
import { onAction } from "./page/actions.js";
import { copy } from "./page/clipboard.js";
import { make, whenPresent } from "./page/dom.js";
import { notify } from "./page/notices.js";
import { address } from "./stage/index.js";

const SIZE = { width: 640, height: 480 };
const [SMALLEST, LARGEST] = [320, 2000];

function mount(page) {
  const { offer, ...run } = JSON.parse(page.dataset.json);
  const kept = history.state?.embedding; // The choices outlive a reload.
  const controls = offer.applies.includes("lam") ? ["lam"] : [];
  const shown = kept?.shown ?? { ...run, controls };
  const size = kept?.size ?? { ...SIZE };
  const frame = make("div", { class: "preview" });
  const code = textBox("", { rows: 5, readonly: "", id: "embed-code" });
  code.onfocus = () => code.select();

  function show() {
    const attributes = { src: embedAddress(shown), title: "A simulation of opinions", ...size };
    code.value = make("iframe", { ...attributes, loading: "lazy", style: "border: 0; max-width: 100%" }).outerHTML;
    Object.assign(frame.style, { width: `${size.width}px`, height: `${size.height}px` });
    preview(frame, attributes.src);
    history.replaceState({ embedding: { shown, size } }, "");
  }

  function sizeBox(side, label) {
    const box = textBox(size[side], { type: "number", min: SMALLEST, max: LARGEST, step: 10 });
    box.onchange = () => {
      size[side] = Math.min(Math.max(Math.round(Number(box.value)) || SIZE[side], SMALLEST), LARGEST);
      box.value = size[side];
      show();
    };
    return labelled(`${label}: ${SMALLEST} to ${LARGEST} pixels`, box);
  }

  const copyCode = () =>
    copy(code.value).then(
      () => notify("The code is copied."),
      (error) => notify(`${error.message} Click the code, and copy it with the keyboard.`),
    );

  const local =
    "This address works only on this computer. To embed a run, open cbdash on a server that your readers can reach.";
  const form = make(
    "div",
    { class: "panel stack" },
    choosers(shown, offer, show),
    make("div", { class: "pair" }, sizeBox("width", "Width"), sizeBox("height", "Height")),
    labelled("The code", code),
    isLocal() ? make("p", { class: "warning" }, local) : "",
    make(
      "div",
      { class: "buttons" },
      button("Copy the code", copyCode, "strong"),
      make("a", { class: "button", href: `./?${runQuery(shown)}` }, "Back to the run"),
    ),
  );
  page.append(form, frame);
  show();
}

whenPresent("#embed-builder", mount);
onAction({ embed: () => location.assign(`learn?${new URLSearchParams({ embedding: address().search.slice(1) })}`) });
