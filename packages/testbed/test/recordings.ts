export const sequential = {
  startContent: '😀😀',
  endContent: '😀 café!',
  txns: [
    { patches: [[2, 0, ' cafe']] },
    {
      patches: [
        [6, 1, 'é'],
        [7, 0, '!'],
      ],
    },
    { patches: [] },
    { patches: [[1, 1, '']] },
  ],
};

export const concurrent = {
  endContent: '>> a😀c!?',
  txns: [
    { agent: 0, parents: [], patches: [[0, 0, 'a😀bc']] },
    { agent: 0, parents: [0], patches: [[0, 0, '>> ']] },
    {
      agent: 1,
      parents: [0],
      patches: [
        [2, 1, ''],
        [3, 0, '!'],
      ],
    },
    { agent: 0, parents: [1, 2], patches: [[7, 0, '?']] },
  ],
};
