import { mergeSet, mergeText } from "@mobx-query/core/merge";
import fc from "fast-check";
import { describe, expect, test } from "vitest";

const check = (property: any) => fc.assert(property, { seed: 1, numRuns: 200 });
const pieces = [
  "a",
  "the",
  "cat",
  "Über",
  "10",
  " ",
  " ",
  "  ",
  "\n",
  "\r\n",
  "\t",
  ".",
  ",",
  "今天",
  "天気",
  "สวัสดี",
  "👍🏽",
  "👨‍👩‍👧",
  "e\u0301",
  "🇸🇪",
];
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(""));
/** A text, and two others that each differ from it in up to two places. */
const relatives = fc
  .tuple(
    fc.array(text, { minLength: 5, maxLength: 5 }),
    fc.array(fc.tuple(fc.nat(4), text), { minLength: 4, maxLength: 4 }),
  )
  .map(([parts, edits]) =>
    [[], edits.slice(0, 2), edits.slice(2)].map((own) =>
      parts.map((part, at) => new Map(own).get(at) ?? part).join(""),
    ),
  );
const numbered = (count: number, name = "w") => Array.from({ length: count }, (_, index) => name + index);

describe("mergeText", () => {
  test("with one side unchanged it gives the other", () => {
    check(
      fc.property(
        text,
        text,
        (base, other) => mergeText(base, base, other) === other && mergeText(base, other, base) === other,
      ),
    );
  });

  test("with equal sides it gives that side", () => {
    check(fc.property(text, text, (base, both) => mergeText(base, both, both) === both));
  });

  test("changes that are far apart both survive", () => {
    const middle = ` ${numbered(60).join(" ")} `;
    check(
      fc.property(text, text, text, text, (start, myStart, end, theirEnd) => {
        expect(mergeText(start + middle + end, myStart + middle + end, start + middle + theirEnd)).toBe(
          myStart + middle + theirEnd,
        );
      }),
    );
  });

  test("swapping the sides changes nothing, and no character is split", () => {
    check(
      fc.property(relatives, ([base, mine, theirs]) => {
        const merged = mergeText(base, mine, theirs);
        expect(mergeText(base, theirs, mine)).toBe(merged);
        expect((merged ?? "").isWellFormed()).toBe(true);
      }),
    );
  });

  test("many edits of different words all survive, in a text of any length", () => {
    const edits = fc.uniqueArray(fc.tuple(fc.nat(999), fc.nat(1)), { selector: ([at]) => at, maxLength: 40 });
    check(
      fc.property(edits, (all) => {
        const write = (sides: number[]) => {
          const words = numbered(3000);
          for (const [at, side] of all) if (sides.includes(side)) words[3 * at] = `changed${at} twice`;
          return words.join(" ");
        };
        return mergeText(write([]), write([0]), write([1])) === write([0, 1]);
      }),
    );
  });

  test.each([
    ["next words", "a b c", "A b c", "a B c", "A B c"],
    ["a word and its comma", "Buy milk", "Buy milk, eggs", "Buy tea", "Buy tea, eggs"],
    ["a change that both made, and one more", "a b c d", "A b c d", "A b c D", "A b c D"],
    ["the same insertion, and one more", "a b c d", "a X b c d", "Z a X b c D", "Z a X b c D"],
    ["the end of a line and the start of the next", "a\nb", "a x\nb", "a\ny b", "a x\ny b"],
    ["odd whitespace", "a\t b\r\n\r\nc  ", "A\t b\r\n\r\nc  ", "a\t b\r\n\r\nC  ", "A\t b\r\n\r\nC  "],
    ["Chinese", "我今天去北京", "我明天去北京", "我今天去上海", "我明天去上海"],
    ["Japanese", "今日は東京へ行く", "明日は東京へ行く", "今日は大阪へ行く", "明日は大阪へ行く"],
    ["Thai", "ฉันกินข้าวที่บ้าน", "เขากินข้าวที่บ้าน", "ฉันกินข้าวที่ร้าน", "เขากินข้าวที่ร้าน"],
    ["words that objects have", "constructor x __proto__", "toString x __proto__", "constructor x y", "toString x y"],
    ["null", null, "Mine", "", "Mine"],
  ])("joins %s", (_, base, mine, theirs, merged) => {
    expect([mergeText(base, mine, theirs), mergeText(base, theirs, mine)]).toEqual([merged, merged]);
  });

  test.each([
    ["one number", "pay 100 now", "pay 200 now", "pay 150 now"],
    ["one time", "at 10:30", "at 11:30", "at 10:45"],
    ["one word", "teh cat", "the cat", "tehs cat"],
    ["one emoji", "👍🏽", "👎🏽", "👍🏿"],
    ["one flag", "🇸🇪", "🇩🇪", "🇸🇮"],
    ["a word that the other deleted", "a b c", "a B c", "a c"],
    ["one place", "a b", "a X b", "a Y b"],
    ["one place, among other edits", "a b c d e", "a b c X d e", "A b c Y d e"],
    ["the end", "a", "a X", "a Y"],
    ["an empty text", "", "X", "Y"],
    ["a phrase that the other rewrote", "say a b now", "say X Y now", "say a Z b now"],
    ["a space that the other needs", "Hello ", "Hello world", "Hello"],
    ["a word that would come twice", "a cat", "a big cat", "a big dog"],
  ])("gives up on %s", (_, base, mine, theirs) => {
    expect([mergeText(base, mine, theirs), mergeText(base, theirs, mine)]).toEqual([undefined, undefined]);
  });

  test.each([
    ["words", numbered(150_000).join(" ")],
    ["one sentence, repeated", "The same words again.\n".repeat(50_000)],
    ["a script without spaces", "我今天去北京看朋友。".repeat(100_000)],
  ])("takes 1 MB of %s, with edits at the ends and in the middle", (_, base) => {
    const half = base.indexOf(base.includes(" ") ? " " : "。", base.length / 2) + 1;
    const theirs = `${base.slice(0, half)}middle ${base.slice(half)}`;

    const merged = mergeText(base, `Start ${base} end`, theirs)!;

    expect(merged === `Start ${theirs} end`).toBe(true);
  });

  test("gives up on three unrelated texts of 1 MB", () => {
    const [base, mine, theirs] = ["a", "b", "c"].map((name) => numbered(150_000, name).join(" "));

    expect(mergeText(base, mine, theirs)).toBeUndefined();
  });

  const LIST = "- [ ] milk\n- [ ] eggs\n- [ ] bread\n";
  test.each([
    ["an inserted line", "- [ ] milk\n- [ ] tea\n- [ ] eggs\n- [ ] bread\n"],
    ["a deleted line", "- [ ] eggs\n- [ ] bread\n"],
    ["a deleted line and an added one", "- [ ] eggs\n- [ ] bread\n- [ ] tea\n"],
    ["a deleted line and an edit of the next", "- [ ] eggs, brown\n- [ ] bread\n"],
  ])("a tick stays on its item beside %s", (_, mine) => {
    const tick = (list: string) => list.replace("[ ] eggs", "[x] eggs");

    expect(mergeText(LIST, mine, tick(LIST))).toBe(tick(mine));
  });

  test("a tick of a deleted item goes to no other", () => {
    expect(mergeText(LIST, LIST.replace("- [ ] milk\n", ""), LIST.replace("[ ] milk", "[x] milk"))).toBeUndefined();
  });

  test("an edit stays in its sentence, or gives up where that can't be told", () => {
    expect(mergeText("I ran. I sat.", "I sat.", "I ran. We sat.")).toBe("We sat.");
    expect(mergeText("I ran. I sat.", "I sat.", "We ran. I sat.")).toBeUndefined();
    expect(mergeText("see the cat and the dog", "see the dog", "see a cat and the dog")).toBeUndefined();
  });

  test.each(["\n", " "])("a long paste after %j leaves the other words to the other side", (space) => {
    const paste = space + numbered(300).join(" ");

    expect(
      mergeText(
        "Call Ann about the flat today, please.",
        `Ring Ann about the flat today, please.${paste}`,
        "Call Ann about the house today, please.",
      ),
    ).toBe(`Ring Ann about the house today, please.${paste}`);
  });

  test("a word that is replaced all through a long text leaves the others alone", () => {
    const base = numbered(6000);
    const mine = base.map((word, index) => (index % 50 ? word : "NAME"));

    for (const at of [1025, 2001, 5999]) {
      expect(mergeText(base.join(" "), mine.join(" "), base.with(at, "X").join(" "))).toBe(
        mine.with(at, "X").join(" "),
      );
    }
  });

  test("names what is no text", () => {
    expect(() => mergeText(1 as any, "a", "b")).toThrow("`mergeText` takes strings, and got a value of type number");
  });
});

describe("mergeSet", () => {
  test("has what either side added, and lacks what either removed", () => {
    const set = fc.uniqueArray(fc.nat(8));
    check(
      fc.property(set, set, set, (base, mine, theirs) => {
        const stays = (n: number) =>
          base.includes(n) ? mine.includes(n) && theirs.includes(n) : [...mine, ...theirs].includes(n);
        expect(mergeSet(base, mine, theirs).toSorted()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8].filter(stays));
      }),
    );
  });

  test("gives a Set for Sets, compares objects by content, and takes null as empty", () => {
    expect(mergeSet(new Set([1, 2]), new Set([2, 3]), new Set([1, 2, 4]))).toEqual(new Set([2, 4, 3]));
    expect(mergeSet([{ id: 1 }], [{ id: 1 }, { id: 2 }], [{ id: 2 }])).toEqual([{ id: 2 }]);
    expect(mergeSet(null, ["a"], ["b"])).toEqual(["b", "a"]);
  });

  test("finds no conflict when the last member goes, and a side leaves the empty field out", () => {
    expect(mergeSet(["a"], [], undefined)).toEqual([]);
    expect(mergeSet(new Set(["a"]), undefined, undefined)).toEqual(new Set());
    expect(mergeSet(["a"], undefined, null)).toBeNull();
  });

  test("compares instances by what they show", () => {
    const urls = (...names: string[]) => names.map((name) => new URL(`https://example.test/${name}`));

    expect(mergeSet(urls("a", "b"), urls("a"), urls("a", "b", "c")).map(({ pathname }) => pathname)).toEqual([
      "/a",
      "/c",
    ]);
  });

  test("names what is no collection", () => {
    expect(() => mergeSet("a" as any, [], [])).toThrow("`mergeSet` takes arrays and Sets");
  });
});
