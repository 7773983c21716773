import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import { didYouMean } from "../../common/suggest";
import { count, listOf, quoted } from "../../common/words";
import { parseFunctionReference, type FunctionReference } from "../../manifest/index";
import { viewOf, withInspection, type DiamondView, type FacetView, type InspectOptions } from "./loupe";

type Route = FacetView["selectors"][number];

/** A diamond, with only the facets and selectors that were asked for. */
export interface Lookup extends DiamondView {
  /** The first says so where no facet serves the function. */
  notes: string[];
  /** Why an explorer gave no names. */
  findings: Finding[];
}

/**
 * Which facet serves a function, given by selector, by signature or by name. A name finds all of its overloads.
 *
 *     const { facets } = await lookUp("transfer(address,uint)", { network: "sepolia" });
 */
export async function lookUp(text: string, options: InspectOptions = {}): Promise<Lookup> {
  const reference = parseQuery(text.trim());
  const inspection = await withInspection(options, (read) => Promise.resolve(read));
  const view = viewOf(inspection);
  const routes = view.facets.flatMap(({ selectors }) => selectors);
  const isMeant = ({ selector, signature }: Route): boolean =>
    reference.kind === "name" ? nameOf(signature) === reference.name : selector === reference.selector;
  const asked = reference.kind === "signature" ? reference.signature : null;
  const facets = view.facets.flatMap((facet) => {
    const selectors = facet.selectors
      .filter(isMeant)
      .map((route) => ({ ...route, signature: route.signature ?? asked }));
    return selectors.length > 0 ? [{ ...facet, selectors }] : [];
  });
  const found = facets[0]?.selectors[0];
  const notes = [
    !found && notServed(reference, routes),
    !found && reference.kind === "name" && unnamed(routes),
    found &&
      asked &&
      found.signature !== asked &&
      `That is a different function: ${quoted(asked)} only shares its selector.`,
  ];
  return {
    ...view,
    facets,
    notes: notes.filter((note) => typeof note === "string"),
    findings: inspection.names?.findings ?? [],
  };
}

function parseQuery(text: string): FunctionReference {
  if (/^0x[0-9a-f]{40}$/i.test(text))
    throw inputError("That is an address, where a function was expected.", "Name the diamond with --address.");
  // Compilers print selectors without their `0x`.
  return parseFunctionReference(/^(?=.*\d)[0-9a-f]{8}$/i.test(text) ? `0x${text}` : text);
}

function notServed(reference: FunctionReference, routes: readonly Route[]): string {
  if (reference.kind === "selector") return `No facet serves ${reference.selector}.`;
  const signatures = routes.flatMap(({ signature }) => signature ?? []);
  if (reference.kind === "name")
    return `No facet is known to serve ${quoted(reference.name)}.${didYouMean(reference.name, signatures.map(nameOf))}`;
  const namesakes = signatures.filter((signature) => nameOf(signature) === nameOf(reference.signature)).map(quoted);
  const instead =
    namesakes.length > 0 ? ` The diamond has ${listOf(namesakes)}.` : didYouMean(reference.signature, signatures);
  return `No facet serves ${quoted(reference.signature)} (${reference.selector}).${instead}`;
}

function unnamed(routes: readonly Route[]): string | false {
  const amount = routes.filter(({ signature }) => signature === null).length;
  return (
    amount > 0 &&
    `The diamond has ${count(amount, "selector")} without a known name. Give the whole signature to be sure.`
  );
}

function nameOf(signature: string | null): string {
  return signature?.split("(", 1)[0] ?? "";
}
