import { id } from "ethers";

/** Numbers from 0 up to 1, the same for the same seed. */
export function seededRandom(seed: number | string) {
  let draws = 0;
  return () => Number(id(`${seed} ${draws++}`).slice(0, 10)) / 2 ** 32;
}
