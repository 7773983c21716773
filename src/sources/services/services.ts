import { inputError } from "../../common/errors";
import type { Environment } from "../../manifest/index";
import { Connection } from "./connection";
import { etherscan } from "./etherscan";
import { sourcify } from "./sourcify";
import type { Explorer, ServiceName, ServiceOptions } from "./types";

const SERVICES: Record<ServiceName, { title: string; url?: string; keyVariable?: string; needsKey?: true }> = {
  etherscan: {
    title: "Etherscan",
    url: "https://api.etherscan.io/v2/api",
    keyVariable: "ETHERSCAN_API_KEY",
    needsKey: true,
  },
  sourcify: { title: "Sourcify", url: "https://sourcify.dev/server" },
  blockscout: { title: "Blockscout", keyVariable: "BLOCKSCOUT_API_KEY" },
};
const NAMES = Object.keys(SERVICES) as ServiceName[];

export interface Service {
  name: ServiceName;
  connection: Connection;
  explorer: Explorer;
  /** The variable for its key, if it needs one and that is not set. */
  missingKey?: string;
}

/** The services that the options ask for, with their URLs checked. */
export function chooseServices({ services, urls = {} }: ServiceOptions): ServiceName[] {
  const given = NAMES.filter((name) => urls[name] !== undefined);
  const chosen = services?.length ? services : given.length > 0 ? given : NAMES.filter((name) => SERVICES[name].url);
  for (const name of chosen) {
    if (!NAMES.includes(name))
      throw inputError("There is no such verification service.", `Choose among ${NAMES.join(", ")}.`);
    const url = urls[name] ?? SERVICES[name].url;
    if (url === undefined)
      throw inputError(`${SERVICES[name].title} has no default URL.`, `Pass --${name}-url, ending in /api.`);
    if (!/^https?:$/.test(URL.parse(url)?.protocol ?? ""))
      throw inputError(`--${name}-url is not an http:// or https:// URL.`, "Write it in full.");
  }
  return [...new Set(chosen)];
}

/** Contacts nothing yet. On a development chain, only the services with a URL of the user's are left. */
export function openServices(
  options: ServiceOptions,
  environment: Environment,
  chain: { chainId: number; isDevelopment: boolean },
): Service[] {
  const { urls = {} } = options;
  return chooseServices(options)
    .filter((name) => !chain.isDevelopment || urls[name] !== undefined)
    .map((name) => {
      const service = openService(name, options, environment, chain.chainId);
      if (!service.missingKey) return service;
      throw inputError(
        `${service.missingKey} is not set, so nothing was sent.`,
        "Set it in the environment or in .env, or pass `--service sourcify`, which needs no key.",
      );
    });
}

/** One service, at the user's URL or else at its own. */
export function openService(
  name: ServiceName,
  options: ServiceOptions,
  environment: Environment,
  chainId: number,
): Service {
  const { title, url, keyVariable, needsKey } = SERVICES[name];
  const key = (keyVariable && environment[keyVariable]?.trim()) || undefined;
  const connection = new Connection(title, options.urls?.[name] ?? url!, key, options);
  const explorer = keyVariable
    ? etherscan(connection, chainId, { keyVariable, key, isBlockscout: name === "blockscout" })
    : sourcify(connection, chainId);
  return { name, connection, explorer, missingKey: needsKey && !key ? keyVariable : undefined };
}
