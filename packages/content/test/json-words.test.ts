import { expect, test } from 'vitest';
import { toolsFor } from './support/editor-suite.ts';
import { lexicalDriver } from './support/lexical.ts';
import { slate } from './support/slate.ts';
import { storedRuns, storedText } from './support/stored.ts';

// The JSON of these editors is not all that they store, so nothing but its words can be written back.
test.each([lexicalDriver(1), lexicalDriver(2), slate])(
  'every word of $name changes alone by JSON',
  async (driver) => {
    const { get, opens, put, putOrRefuse } = toolsFor(driver);
    const doc = await driver.sample();
    const [json, shown, stored] = [get(doc, 'json'), await opens(doc), storedText(doc, driver.root)];
    const typed = storedRuns(doc, driver.root).join(' ');
    const words = [...json.matchAll(/(?<="text":"[^"]*)(?<![\\\w])\w+/g)].filter(([word]) =>
      typed.includes(word),
    );
    expect(words.length).toBeGreaterThan(10);
    for (const [count, { 0: word, index }] of words.entries()) {
      const after = put(doc, `${json.slice(0, index)}XXQXX${json.slice(index + word.length)}`, 'json');
      expect(storedText(after, driver.root).replace('XXQXX', word)).toBe(stored);
      // Opening takes the time, and what is stored has been checked.
      if (count % 10 > 0) continue;
      const now = await opens(after);
      expect([now.includes('XXQXX'), now.replace('XXQXX', word)]).toEqual([true, shown]);
    }
    expect(putOrRefuse(doc, json.replace('"content":[', '"content":[{"type":"paragraph"},'), 'json')).toBe(
      'refused',
    );
  },
);
