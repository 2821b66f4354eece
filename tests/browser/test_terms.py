from playwright.sync_api import expect

from cbdash.glossary import GLOSSARY

PAGE = "studies?study=cb-vs-fj&steps=1"
TERM = "label [data-term=lam]"


def test_a_term_explains_itself_to_a_mouse_and_a_keyboard(visit):
    page = visit(PAGE)
    popover = page.get_by_role("tooltip")
    page.hover(TERM)
    expect(popover).to_contain_text(GLOSSARY["lam"].meaning)
    page.mouse.move(0, 0)
    expect(popover).to_be_hidden()
    page.get_by_label("Step size λ").focus()
    page.keyboard.press("Tab")
    expect(popover).to_contain_text(GLOSSARY["xi"].meaning)
    page.keyboard.press("Escape")
    expect(popover).to_be_hidden()
    page.keyboard.press("Enter")
    expect(popover).to_be_visible()


def test_a_touch_opens_an_entry_within_the_screen_and_not_the_labels_box(visit):
    page = visit(PAGE, viewport={"width": 360, "height": 640}, has_touch=True)
    popover = page.get_by_role("tooltip")
    page.tap(TERM)
    expect(popover).to_be_in_viewport(ratio=1)
    expect(page.get_by_label("Step size λ")).not_to_be_focused()
    page.tap("h1")
    expect(popover).to_be_hidden()
