import { expect } from "chai";
import { DiamondError } from "../../src/common/errors";

/** The `DiamondError` that an action throws or rejects with. */
export async function failureOf(action: () => unknown) {
  let thrown: unknown;
  try {
    await action();
  } catch (error) {
    thrown = error;
  }
  expect(thrown, String(thrown)).to.be.instanceOf(DiamondError);
  return thrown as DiamondError;
}
