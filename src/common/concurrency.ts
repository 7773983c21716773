/** Each rehearsal carries the code of every new facet, so only this many share a round trip. */
const GROUP_SIZE = 25;

/** `Promise.all` over one group after another. */
export async function mapInGroups<T, R>(items: readonly T[], map: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let start = 0; start < items.length; start += GROUP_SIZE) {
    results.push(...(await Promise.all(items.slice(start, start + GROUP_SIZE).map(map))));
  }
  return results;
}

/** Returns a function that runs the tasks given to it one at a time, in order. A failure does not stop the next. */
export function serialQueue(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => undefined);
    return result;
  };
}

/** The items that pass a test, in their order. The tests run together, so their reads share a round trip. */
export async function filterAsync<T>(items: readonly T[], test: (item: T) => Promise<unknown>): Promise<T[]> {
  const results = await Promise.all(items.map(test));
  return items.filter((_, index) => results[index]);
}
