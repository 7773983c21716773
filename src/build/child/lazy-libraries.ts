import Module from "node:module";

/** Large libraries that export an object, and do nothing else when they are loaded. */
const LIBRARY = /^(ethers|@ethersproject\/[\w-]+|zksync-ethers|zksync-web3|viem)$/;
/** The same for those that export a function, and are no ES modules. */
const CALLABLE = /^(axios|form-data)$/;

type Callable = (...args: unknown[]) => unknown;
type Load = (request: string, ...rest: unknown[]) => object;

/** Plugins import these at the top of each file, which is most of the time that a config takes to load. */
export function loadLibrariesOnFirstUse(): void {
  const loader = Module as unknown as { _load: Load };
  const load = loader._load.bind(Module);
  loader._load = (request, ...rest) => {
    const isCallable = CALLABLE.test(request);
    if (!isCallable && !LIBRARY.test(request)) return load(request, ...rest);
    // A plugin may try whether one is installed.
    (Module as unknown as { _resolveFilename: Load })._resolveFilename(request, ...rest);
    const library = (): object => load(request, ...rest);
    // A bound function can be constructed, and has no fixed property that the proxy would have to show.
    return new Proxy(isCallable ? function () {}.bind(undefined) : {}, {
      apply: (_, self, args): unknown => Reflect.apply(library() as Callable, self, args),
      construct: (_, args, subclass) => Reflect.construct(library() as Callable, args, subclass) as object,
      // TypeScript's imports ask for this mark.
      get: (_, key): unknown => (key === "__esModule" ? !isCallable : Reflect.get(library(), key)),
      set: (_, key, value) => Reflect.set(library(), key, value),
      has: (_, key) => Reflect.has(library(), key),
      ownKeys: () => Reflect.ownKeys(library()),
      getOwnPropertyDescriptor(_, key) {
        const descriptor = Reflect.getOwnPropertyDescriptor(library(), key);
        // A proxy may call a property fixed only if its target has it.
        return descriptor && { ...descriptor, configurable: true };
      },
    });
  };
}
