import { expect } from "chai";
import { Interface } from "ethers";
import { signatureOf } from "../../src/common/abi";
import { selectorOf } from "../../src/common/hex";
import { mergedAbi } from "../../src/rules/merged-abi";
import { DIAMOND_CUT, IMPLIED_FUNCTIONS } from "../../src/rules/standards";

function facet(name, declarations, routed, kind = "facet"): any {
  const abi = JSON.parse(new Interface(declarations).formatJson());
  const signatures = abi.filter(({ type }) => type === "function").map(signatureOf);
  const selectors = Object.fromEntries(signatures.map((signature) => [selectorOf(signature), signature]));
  return { address: name, name, kind, selectors: routed.map(selectorOf), facts: { name, abi, selectors } };
}

const listed = (members) => mergedAbi(members).map((entry) => `${entry.type} ${signatureOf(entry)}`);

describe("the merged ABI", () => {
  const coin = facet(
    "Coin",
    [
      "constructor(uint256)",
      "function send(address)",
      "function hidden()",
      "event Transfer(address indexed from, address indexed to, uint256 value)",
      "error Denied(address who)",
    ],
    ["send(address)"],
  );
  const deed = facet(
    "Deed",
    [
      "function send(address,uint256)",
      "function hidden()",
      "event Transfer(address indexed from, address indexed to, uint256 indexed id)",
      "error Denied(address account)",
      "error Denied()",
    ],
    ["send(address,uint256)"],
  );

  it("has the routed functions only, each error once, and each form of an event", () => {
    expect(listed([coin, deed])).to.deep.equal([
      "function send(address)",
      "function send(address,uint256)",
      "event Transfer(address,address,uint256)",
      "event Transfer(address,address,uint256)",
      "error Denied()",
      "error Denied(address)",
    ]);
  });

  it("does not depend on the order of the loupe", () => {
    expect(mergedAbi([deed, coin])).to.deep.equal(mergedAbi([coin, deed]));
  });

  it("takes an init contract's events, and not its function", () => {
    const init = facet("Init", ["function init()", "event Started()"], ["init()"], "init");
    expect(listed([init])).to.deep.equal(["event Started()"]);
  });

  it("gives an unknown facet the standard form of its implied functions, and guesses no other", () => {
    const selectors = [...Object.keys(IMPLIED_FUNCTIONS), selectorOf("totalSupply()")];
    const unknown: any = { address: "0x1", name: "0x1", kind: "facet", selectors };
    expect(listed([unknown])).to.have.members([
      ...Object.values(IMPLIED_FUNCTIONS).map((signature) => `function ${signature}`),
      "event DiamondCut((address,uint8,bytes4[])[],address,bytes)",
      "event OwnershipTransferred(address,address)",
    ]);
    expect(listed([{ ...unknown, selectors: [DIAMOND_CUT.id] }])).to.have.length(2);
  });
});
