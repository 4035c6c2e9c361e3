interface Part {
  readonly length: number;
}

/** Where a part of each list covers the same characters, with the offset in each part. */
interface Overlap<Left, Right> extends Part {
  readonly left: Left;
  readonly right: Right;
  readonly inLeft: number;
  readonly inRight: number;
}

/** Walks two lists that divide the same text in different places. */
export function* overlaps<Left extends Part, Right extends Part>(
  lefts: readonly Left[],
  rights: readonly Right[],
): Generator<Overlap<Left, Right>> {
  let index = 0;
  let inRight = 0;
  for (const left of lefts) {
    for (let inLeft = 0; inLeft < left.length; ) {
      const right = rights[index];
      if (!right) return;
      const length = Math.min(left.length - inLeft, right.length - inRight);
      if (length > 0) yield { left, right, inLeft, inRight, length };
      inLeft += length;
      inRight += length;
      if (inRight === right.length) [index, inRight] = [index + 1, 0];
    }
  }
}
