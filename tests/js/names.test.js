import assert from "node:assert/strict";
import test from "node:test";
import { namesIn, namesText } from "../../assets/js/events/names.js";

test("any names survive being written in a line and read again", () => {
  const names = ["Ana", "Lee, Kim", 'The "Boss"', " x", "a;b", "1 2", "Zoë Ng"];
  assert.deepEqual(namesIn(namesText(names), names), names);
});

test("numbers may be parted as people type them", () => {
  assert.deepEqual(namesIn(" 3 7,12; 3, "), ["3", "7", "12"]);
  assert.deepEqual(namesIn(""), []);
});
