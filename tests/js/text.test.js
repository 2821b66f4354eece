import assert from "node:assert/strict";
import test from "node:test";
import { csvCell, signed, slug } from "../../assets/js/page/text.js";

test("a number that rounds to zero has no minus", () => {
  assert.deepEqual([signed(-0.25, 2), signed(-0.001, 2), signed(1, 0)], ["−0.25", "+0.00", "+1"]);
});

test("a cell that starts like a formula stays text, and a number stays a number", () => {
  assert.deepEqual(["=1+1", "−3.5", "-x", 'a "b"'].map(csvCell), [`"'=1+1"`, `"-3.5"`, `"'-x"`, `"a ""b"""`]);
});

test("a file's name keeps the letters of any alphabet", () => {
  assert.equal(slug(" Côte d’Ivoire: λ / 2 "), "côte-d-ivoire-λ-2");
});
