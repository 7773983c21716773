import { CUT_FUNCTIONS } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { once as lazily } from "../../common/once";
import { withFile } from "../../common/places";
import { listOf, quoted } from "../../common/words";
import { usersOfOtherTables } from "../compare/core-table";
import { isClosedToOutsiders } from "../compare/guards";
import { finding } from "../explain/wording";
import { lastName } from "../layout/model";
import { LayoutIndex } from "../model/layout-index";
import { layoutsOf } from "../model/layouts";
import { entriesOf, hazardsOf } from "../model/participants";
import { ROUTES, type Participant } from "../types";
import { hazardFinding, reachedFrom, reachedHazards, type SharedHazard } from "./hazards";

/** Checks for code that is sound in a contract of its own, but not behind a diamond. */
export function checkFacets(after: readonly Participant[], before: readonly Participant[]): Finding[] {
  const own = after.filter(({ role }) => role !== "core");
  return [
    // A facet may also be an init contract, and two files may each have a contract of one name.
    ...[...groupByEach(own.flatMap(constructorState), ({ at, file }) => [`${file}:${at}`]).values()].map(
      ([first]) => first!,
    ),
    ...reachedHazards(own, "selfdestruct").map(selfdestruct),
    ...delegatecalls(after).map(delegatecall),
    ...exposedInitializers(after, before),
    ...reachedHazards(own, "annotation").map(annotationMismatch),
  ];
}

function constructorState(participant: Participant): Finding[] {
  const { name, source, analysis } = participant;
  const writes = hazardsOf(participant, [analysis.entries.deployment]).filter(
    ({ kind }) => kind === "constructor-state",
  );
  const [first] = writes;
  if (!first) return [];
  const subjects = [...new Set(writes.flatMap(({ subject }) => subject ?? []))];
  const written = subjects.length > 0 ? listOf(subjects.map(quoted)) : "a slot";
  const base = first.within.slice(0, first.within.indexOf("."));
  const when = name.endsWith(base) ? "when it is deployed" : `when its base ${base} is constructed`;
  const places = [
    name,
    withFile(source, name),
    ...(subjects.length === 1 ? [`${name}.${subjects[0]}`, first.within] : []),
  ];
  return [
    finding(places, {
      rule: "constructor-state",
      message: `${name} sets ${written} ${when}. That writes the facet's own storage, so the diamond reads zero.`,
      hint: "Set it in an `init` function of the manifest, or make it `constant` or `immutable`.",
      file: first.file,
      line: first.line,
    }),
  ];
}

function selfdestruct(hazard: SharedHazard): Finding {
  return hazardFinding(hazard, {
    rule: "selfdestruct",
    message: `${reachedFrom(hazard)} runs \`selfdestruct\`. Through the diamond it sends away all of the diamond's ether, and on some chains it deletes the diamond or the facet.`,
    hint: "Remove it, or exclude the functions that reach it.",
  });
}

/** A cut has to delegatecall its init contract. And the facet that the diamond's own table names is checked already. */
function delegatecalls(after: readonly Participant[]): SharedHazard[] {
  const own = after.filter(({ role }) => role !== "core");
  const all = reachedHazards(own, "delegatecall", CUT_FUNCTIONS);
  if (!all.some(({ subject }) => subject === ROUTES)) return all;
  const others = usersOfOtherTables(new LayoutIndex(layoutsOf(after)));
  const routed = own.flatMap(({ selectors }) => selectors).filter((selector) => !others.has(selector));
  const elsewhere = reachedHazards(own, "delegatecall", [...CUT_FUNCTIONS, ...routed]);
  return [...all.filter(({ subject }) => subject !== ROUTES), ...elsewhere.filter(({ subject }) => subject === ROUTES)];
}

function delegatecall(hazard: SharedHazard): Finding {
  return hazardFinding(hazard, {
    rule: "delegatecall",
    message: `${reachedFrom(hazard)} runs other code with \`delegatecall\`. That code's storage is not checked, and anyone can also call the facet directly.`,
    hint: `Make sure that callers cannot choose the target, then allow \`delegatecall\` at \`${hazard.within}\`.`,
  });
}

function annotationMismatch({ within, subject, slots, file, line }: SharedHazard): Finding {
  return finding([lastName(within), within, withFile(file, within)], {
    rule: "annotation-mismatch",
    message: `${within} is annotated \`${subject}\`, which is slot ${slots![0]}, but the code keeps it at ${slots![1]}.`,
    hint: "If the diamond has data there, correct the annotation and leave the slot. Otherwise correct the slot.",
    file,
    line,
  });
}

function exposedInitializers(after: readonly Participant[], before: readonly Participant[]): Finding[] {
  const keyOf = (name: string, selector: string, file?: string): string => `${file}:${name}:${selector}`;
  const run = after
    .filter(({ role }) => role === "init")
    .flatMap((init) =>
      entriesOf(init).map(([selector, { initializer }]) => keyOf(init.name, selector, initializer?.file)),
    );
  const routed = new Set(before.flatMap(({ role, selectors }) => (role === "init" ? [] : selectors)));
  const diamond = lazily(() => new LayoutIndex(layoutsOf(after)));
  return after
    .filter(({ role }) => role === "facet")
    .flatMap((facet) =>
      entriesOf(facet).flatMap(([selector, { initializer, touches = {} }]) => {
        if (!initializer || initializer.guarded || routed.has(selector)) return [];
        const awaits = Object.values(touches).some((touch) => touch.awaits);
        if (awaits && isClosedToOutsiders(diamond(), selector)) return [];
        const { signature, once, file, line } = initializer;
        const runs = run.includes(keyOf(facet.name, selector, file));
        if (runs && once) return [];
        const name = signature.slice(0, signature.indexOf("("));
        const fault = runs
          ? "is routed and has no guard, so anyone can call it again after this cut has run it"
          : `is routed but does not run in this cut, so anyone can call it${once ? " first" : ""}`;
        return finding(
          [`${facet.name}.${name}`, `${facet.name}.${signature}`, facet.name, withFile(facet.source, facet.name)],
          {
            rule: runs ? "initializer-unguarded" : "initializer-exposed",
            severity: "warning",
            message: `The initializer \`${signature}\` of ${facet.name} ${fault}.`,
            hint: `${runs ? "List" : "Run it from `init` in the manifest, and list"} it under the facet's \`exclude\`.`,
            file,
            line,
          },
        );
      }),
    );
}
