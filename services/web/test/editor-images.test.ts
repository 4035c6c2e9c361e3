import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { newFolder } from '../../hub/test/support/hub.ts';
import { editing, goToEnd, inText, paste, select } from './editor-support.ts';
import { accessible, button, reads, says } from './support.ts';

const visit = browser();

/** A data: URL. Noise cannot be compressed. */
const picture = (page, width, height, { type = 'image/png', noise = false } = {}) =>
  page.evaluate(
    ([width, height, type, noise]) => {
      const canvas = Object.assign(document.createElement('canvas'), { width, height });
      const pixels = new ImageData(width, height);
      new Uint32Array(pixels.data.buffer).forEach((_, at, all) => {
        all[at] = 0xff000000 | (noise ? Math.random() * 2 ** 24 : 0x884422);
      });
      canvas.getContext('2d').putImageData(pixels, 0, 0);
      return canvas.toDataURL(type);
    },
    [width, height, type, noise],
  );
const bytesOf = (dataUrl) => Buffer.from(dataUrl.split(',')[1], 'base64');
const file = (name, mimeType, content) => ({ name, mimeType, buffer: Buffer.from(content) });

/** An image that the Content-Security-Policy blocks has no size. */
const sizes = (page) =>
  inText(page, 'img[src]').evaluateAll((all) =>
    all.map((each) => `${each.naturalWidth}x${each.naturalHeight}`),
  );

async function choose(page, ...files) {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Image').click()]);
  await chooser.setFiles(files);
}

async function drop(page, name, content, { x, y }) {
  const path = join(newFolder(), name);
  writeFileSync(path, content);
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [path], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await session.send('Input.dispatchDragEvent', { type, x, y, data });
}

test('images are pasted, chosen, dropped and typed, and the next key keeps them', async () => {
  const { server, ada, bob, stored } = await editing(visit, 'First\n\nLast');
  await goToEnd(ada);
  await paste(ada, { 'image/png': await picture(ada, 2000, 500) });
  await reads(() => sizes(bob), ['1600x400']);
  await ada.keyboard.type('pasted');

  const small = await picture(ada, 40, 30);
  await choose(ada, file('Small one.png', 'image/png', bytesOf(small)));
  await reads(() => sizes(bob), ['1600x400', '40x30']);
  expect(await inText(bob, 'img[src]').last().getAttribute('src')).toBe(small);
  await ada.keyboard.type('![typed](https://127.0.0.1:1/a.png)after');

  const first = inText(ada, 'p').first();
  await first.evaluate(() => scrollTo(0, 0));
  const { x, y, width } = await first.boundingBox();
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="20" height="10"/>';
  await drop(ada, 'drawing.svg', svg, { x: x + width - 5, y: y + 10 });
  await reads(() => sizes(bob), ['20x10', '1600x400', '40x30', '0x0']);
  await ada.keyboard.type('needle');
  await inText(ada, 'img[alt="Small one"]').click();
  await ada.keyboard.type('clicked');

  const expected = [
    'First',
    '![drawing](data:image/webp)',
    'needle',
    'Last',
    '![image](data:image/webp)',
    'pasted',
  ];
  expected.push('![Small one](data:image/png)', 'clicked', '![typed](https://127.0.0.1:1/a.png)', 'after');
  await reads(stored, `${expected.join('\n\n')}\n`);
  const found = async (words) => (await server.json('GET', `/api/search?q=${words}`)).data;
  await expect.poll(() => found('clicked')).toHaveLength(1);
  for (const words of ['base64', 'webp', 'iVBOR']) expect(await found(words)).toEqual([]);
  expect(await ada.getByRole('alert').count()).toBe(0);
});

test('images are kept within their limits, and each file that is left out is named', async () => {
  const { notes, ada, bob } = await editing(visit, 'Text');
  await goToEnd(ada);
  const noise = await picture(ada, 1000, 900, { noise: true });
  await choose(
    ada,
    file('report.pdf', 'application/pdf', '%PDF-1.7'),
    file('empty.png', 'image/png', ''),
    file(
      'vast.svg',
      'image/svg+xml',
      '<svg xmlns="http://www.w3.org/2000/svg" width="20000" height="20000"/>',
    ),
    file('noise.png', 'image/png', bytesOf(noise)),
  );
  await says(ada, /“report.pdf” was not added, because it is not an image/);
  await says(ada, /“empty.png” was not added, because it is not an image/);
  await says(ada, '“vast.svg” was not added, because it has more than 120 megapixels.');
  await inText(bob, 'img[src]').waitFor();
  await drop(ada, 'huge.png', Buffer.alloc(25_000_001), { x: 5, y: 600 });
  await says(ada, '“huge.png” was not added, because the file is larger than 25 MB.');
  await accessible(ada);
  await button(ada, 'Dismiss').click();

  await goToEnd(ada);
  await paste(ada, { 'text/html': `<p>Around</p><img src="${noise}"><img src="file:///word/clip.png">` });
  await says(ada, /An image cannot be shown, because its address does not start with https/);
  await reads(() => inText(bob, 'img[src]').count(), 3);
  const lengths = await inText(bob, 'img[src^="data:"]').evaluateAll((all) =>
    all.map(({ src }) => src.length),
  );
  expect([noise.length > 500_000, ...lengths.map((length) => length <= 500_000)]).toEqual([true, true, true]);

  // A backend edits one word of the Markdown, and the images stay as they are.
  const edited = (await notes.get('markdown')).replace('Around', 'Beside');
  await notes.put('markdown', edited);
  await says(ada, 'Beside');
  expect((await notes.get('markdown')) === edited).toBe(true);
});

test('images stay where they were added if people type while they are being scaled', async () => {
  const prepare = () => {
    const { readAsDataURL } = FileReader.prototype;
    const released = new Promise((release) => Object.assign(window, { release }));
    FileReader.prototype.readAsDataURL = function (blob) {
      void released.then(() => readAsDataURL.call(this, blob));
    };
  };
  const { ada, bob, stored } = await editing(visit, 'Before', { ada: { prepare } });
  await goToEnd(ada);
  await choose(ada, file('slow.png', 'image/png', bytesOf(await picture(ada, 8, 8))));
  await ada.keyboard.type('Typed');
  await says(bob, 'BeforeTyped');
  await select(bob, 1);
  await bob.keyboard.type('Long ');
  await says(ada, 'Long BeforeTyped');
  await ada.evaluate('release()');
  await inText(bob, 'img[src]').waitFor();
  await ada.keyboard.type(' on');
  await reads(stored, 'Long Before\n\n![slow](data:image/png)\n\nTyped on\n');
});
