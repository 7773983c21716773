import { createFinding, type Finding } from "../common/findings";
import { listOf, quoted } from "../common/words";

/** The manifest asks for something that the diamond's form of a cut cannot express. */
export function unsupported(at: string, message: string, hint: string): Finding {
  return createFinding("cut-unsupported", at, { message, hint });
}

export function checkInitSupported(name: string, takesInit: boolean, steps: readonly { id: string }[]): Finding[] {
  if (takesInit || steps.length === 0) return [];
  return [
    unsupported(
      name,
      `This diamond's cut has no init call, so it cannot run ${listOf(steps.map(({ id }) => quoted(id)))}.`,
      'Give the step `"skip": true` on this network, or remove it, and have the owner call a setter after the cut.',
    ),
  ];
}
