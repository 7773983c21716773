import type { Address } from "../../common/hex";
import type { CutDialect } from "../../live/dialects/dialect";
import type { Exports } from "../../live/dialects/whole-facets";
import type { Owners } from "../../live/owners";
import type { Encoding } from "../../project/contract-spec";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { StorageHistory } from "../../storage/index";
import type { DiamondCore } from "../cores/core";
import type { EditsInput } from "../edits/index";
import type { Target } from "../target";
import type { Beacon } from "./beacon";

/** A cut as plain data, which the chain or a record can supply. */
export interface CutSubject extends Encoding, EditsInput {
  core: DiamondCore;
  target: Target;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: readonly DiamondContract[];
  /** Undefined where the diamond is yet to be deployed. */
  live?: {
    history: StorageHistory;
    /** False where it is known to have no cut function. */
    canBeCut: boolean;
    defaultImplementation?: DiamondContract;
  };
  /** The code that has used the storage so far, if that is not the diamond's, as in a migration. */
  predecessors?: readonly DiamondContract[];
  /** `present` is what the constructor of the project's own core was seen to route. */
  isConstructed: boolean;
  dialect: CutDialect;
  /** Undefined where nothing says who owns the diamond. */
  owners?: Owners;
  /** The account for which the calls are planned. */
  acting?: Address;
  beacon?: Beacon;
  /** What a facet's `exportSelectors()` returns. */
  exportsOf: (facet: DiamondContract) => Promise<Exports>;
}
