import type { PrepareOptions } from "../actions/governance/prepare";
import { inputError } from "../common/errors";
import { isRefused, underStrict } from "../common/findings";
import type { Plan } from "../cut/types";
import { readAmendments } from "./amendments";
import { HOST, NO_HOST, type Host, type Subject } from "./host";
import type { FactoryOptions, ProposeOptions } from "./options";
import { explained, refusalOf } from "./refusal";
import { validateOptions, type Rules } from "./validate";
import { addressOf, providerOf } from "./values";
import { createWarner, unsafeRules, type Warner } from "./warnings";

/** The options that more than one function has. */
type AnyOptions = ProposeOptions & Pick<FactoryOptions, "factory">;

/** One call of the library, in the terms of the use cases. */
export interface Request {
  options: PrepareOptions;
  host: Host;
  warner: Warner;
  /** The plan with the findings that only the library has. What the `unsafe…` options let through is announced. */
  review: <P extends Plan>(plan: P) => P;
  /** The same, but it throws a refusal and passes on the warnings. */
  approve: <P extends Plan>(plan: P) => P;
}

export interface Job<Options> {
  rules: Rules<Options>;
  required?: readonly (keyof Options & string)[];
  subject?: Subject;
  /** The job gives `initArgs` to each diamond itself, so they do not amend the manifest. */
  ownsInitArgs?: true;
}

/** Checks the caller's options, translates them, and runs `use` inside the host, if there is one. */
export async function withRequest<Options extends object, T>(
  given: Options,
  { rules, required, subject = "diamond", ownsInitArgs }: Job<Options>,
  use: (request: Request) => Promise<T>,
): Promise<T> {
  try {
    validateOptions(given, rules, required);
    const { [HOST]: host = NO_HOST, ...own } = given as AnyOptions & { [HOST]?: Host };
    const { reviewCall, ...amendments } = await readAmendments(ownsInitArgs ? { ...own, initArgs: undefined } : own);
    const warner = createWarner(own, host.print);
    const review: Request["review"] = (plan) => {
      warner.warnOfUnsafe(plan);
      return { ...plan, findings: [...underStrict(reviewCall(plan), own.strict), ...plan.findings] };
    };
    const approve: Request["approve"] = (draft) => {
      const plan = review(draft);
      if (isRefused(plan.findings)) throw refusalOf(plan);
      warner.warn(plan.findings);
      return plan;
    };
    const options = { ...(await translate(own, host)), ...amendments };
    return await host.enter(options, subject, (completed) =>
      use({ options: { ...options, ...completed }, host, warner, review, approve }),
    );
  } catch (error) {
    throw explained(error);
  }
}

async function translate(given: AnyOptions, host: Host): Promise<PrepareOptions> {
  const { confirm, signer, signerUrl } = given;
  if (signer && signerUrl !== undefined)
    throw inputError("Both `signer` and `signerUrl` are given.", "Remove one of them.");
  return {
    ...given,
    externalSigner: signerUrl === undefined ? undefined : { url: signerUrl },
    // In a host, a signer only signs: the chain is the host's.
    provider: providerOf(host === NO_HOST ? given : { ...given, signer: undefined }),
    address: await addressOf(given.address, "address"),
    from: await addressOf(given.from, "from"),
    proposer: await addressOf(given.proposer, "proposer"),
    executor: await addressOf(given.executor, "executor"),
    factory: await addressOf(given.factory, "factory"),
    allowEverywhere: unsafeRules(given),
    confirm: confirm && ((plan) => Promise.resolve(confirm(plan))),
  };
}
