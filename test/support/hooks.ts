import { expect } from "chai";

const start = { ...process.env };

/** A worker runs many files, so a variable that one of them leaves behind would fail another, and only at times. */
export const mochaHooks = {
  afterAll() {
    const names = Object.keys({ ...start, ...process.env });
    expect(
      names.filter((name) => start[name] !== process.env[name]),
      "Variables that the tests changed",
    ).to.eql([]);
  },
};
