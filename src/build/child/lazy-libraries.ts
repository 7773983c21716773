import Module from "node:module";

/** Large libraries that export an object, and do nothing else when they are loaded. */
const LIBRARY = /^(ethers|@ethersproject\/[\w-]+|zksync-ethers|zksync-web3|viem)$/;

type Load = (request: string, ...rest: unknown[]) => object;

/** Plugins import these at the top of each file, which is most of the time that a config takes to load. */
export function loadLibrariesOnFirstUse(): void {
  const loader = Module as unknown as { _load: Load };
  const load = loader._load.bind(Module);
  loader._load = (request, ...rest) => {
    if (!LIBRARY.test(request)) return load(request, ...rest);
    // A plugin may try whether one is installed.
    (Module as unknown as { _resolveFilename: Load })._resolveFilename(request, ...rest);
    const library = (): object => load(request, ...rest);
    return new Proxy(
      {},
      {
        // TypeScript's `import * as` asks for this mark, which all of them have.
        get: (_, key): unknown => key === "__esModule" || Reflect.get(library(), key),
        set: (_, key, value) => Reflect.set(library(), key, value),
        has: (_, key) => Reflect.has(library(), key),
        ownKeys: () => Reflect.ownKeys(library()),
        getOwnPropertyDescriptor(_, key) {
          const descriptor = Reflect.getOwnPropertyDescriptor(library(), key);
          // A proxy may call a property fixed only if its target has it.
          return descriptor && { ...descriptor, configurable: true };
        },
      },
    );
  };
}
