import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub, newFolder } from '../../hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../hub/test/support/tokens.ts';
import { accessible, button, enter, field, keptOffline, reads, says } from './support.ts';

const visit = browser();
const PHONE = { viewport: { width: 375, height: 667 }, hasTouch: true, isMobile: true };

/** Ada edits a document while Bob has it open too. */
async function editing(markdown, { ada: adaOptions, bob: bobOptions } = {}) {
  const server = await hub({ snapshotIntervalMs: 20 });
  const notes = root(server, 'notes', 'default');
  await notes.put('markdown', markdown);
  const [ada, bob] = await Promise.all(
    [adaOptions, bobOptions].map((options) =>
      visit(`${server.url}/documents/notes`, {
        permissions: ['clipboard-read', 'clipboard-write'],
        ...options,
      }),
    ),
  );
  for (const page of [ada, bob]) await Promise.all([says(page, 'Saved'), field(page, 'Text').waitFor()]);
  const stored = async () => (await notes.get('markdown')).replace(/(data:image\/\w+);base64,[^)]+/g, '$1');
  return { server, notes, ada, bob, stored };
}

const inText = (page, selector) => field(page, 'Text').locator(selector);

/** The editor learns of a moved caret from an event that comes later. */
const caretSettled = (page) =>
  page.waitForFunction(() => {
    const { view, state } = document.querySelector('.tiptap').editor;
    const { focusNode, focusOffset } = getSelection();
    return view.hasFocus() && view.posAtDOM(focusNode, focusOffset) === state.selection.head;
  });

async function press(page, ...keys) {
  for (const key of keys) {
    await page.keyboard.press(key);
    await caretSettled(page);
  }
}

async function goToEnd(page) {
  await field(page, 'Text').focus();
  await reads(async () => {
    await press(page, 'Control+End');
    return page.evaluate(() => {
      const { selection, doc } = document.querySelector('.tiptap').editor.state;
      return selection.$head.after(1) === doc.content.size && !selection.$head.nodeAfter;
    });
  }, true);
}

/** Through the browser's real clipboard. An image is given as a data: URL. */
async function paste(page, parts, keys = 'Control+v') {
  await page.evaluate((parts) => {
    const bytes = (url) => Uint8Array.from(atob(url.split(',')[1]), (character) => character.charCodeAt(0));
    const blobs = Object.entries(parts).map(([type, value]) => [
      type,
      new Blob([type === 'image/png' ? bytes(value) : value], { type }),
    ]);
    return navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
  }, parts);
  await page.keyboard.press(keys);
}

describe('images', () => {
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

  test('are pasted, chosen, dropped and typed, and the next key keeps them', async () => {
    const { server, ada, bob, stored } = await editing('First\n\nLast');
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

  test('are kept within their limits, and each file that is left out is named', async () => {
    const { notes, ada, bob } = await editing('Text');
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
    expect([noise.length > 500_000, ...lengths.map((length) => length <= 500_000)]).toEqual([
      true,
      true,
      true,
    ]);

    // A backend edits one word of the Markdown, and the images stay as they are.
    const edited = (await notes.get('markdown')).replace('Around', 'Beside');
    await notes.put('markdown', edited);
    await says(ada, 'Beside');
    expect((await notes.get('markdown')) === edited).toBe(true);
  });

  test('stay where they were added if people type while they are being scaled', async () => {
    const prepare = () => {
      const { readAsDataURL } = FileReader.prototype;
      const released = new Promise((release) => Object.assign(window, { release }));
      FileReader.prototype.readAsDataURL = function (blob) {
        void released.then(() => readAsDataURL.call(this, blob));
      };
    };
    const { ada, bob, stored } = await editing('Before', { ada: { prepare } });
    await goToEnd(ada);
    await choose(ada, file('slow.png', 'image/png', bytesOf(await picture(ada, 8, 8))));
    await ada.keyboard.type('Typed');
    await says(bob, 'BeforeTyped');
    await field(bob, 'Text').focus();
    await press(bob, 'Control+Home');
    await bob.keyboard.type('Long ');
    await says(ada, 'Long BeforeTyped');
    await ada.evaluate('release()');
    await inText(bob, 'img[src]').waitFor();
    await ada.keyboard.type(' on');
    await reads(stored, 'Long Before\n\n![slow](data:image/png)\n\nTyped on\n');
  });
});

describe('links', () => {
  async function opens(page, action) {
    const [opened] = await Promise.all([page.context().waitForEvent('page'), action()]);
    await opened.waitForLoadState();
    const seen = [new URL(opened.url()).pathname, await opened.evaluate('opener')];
    await opened.close();
    return seen;
  }
  const HEALTH = ['/health', null];
  const address = (page) => page.getByRole('toolbar', { name: 'Link' }).getByRole('link');

  test('are added, followed, edited and removed by keyboard, mouse and touch', async () => {
    const { ada, bob, stored } = await editing('See', { bob: PHONE });
    await goToEnd(ada);
    await press(ada, 'Shift+Home');
    await ada.keyboard.press('Control+k');
    await enter(field(ada, 'Address'), 'javascript:alert(1)');
    await says(ada, /^Enter a web address/);
    await accessible(ada);
    await enter(field(ada, 'Address'), '/health');
    await ada.keyboard.type(', and ');
    await button(ada, 'Link').click();
    await field(ada, 'Address').fill('example.com');
    await enter(field(ada, 'Text to show'), '<this>');
    await ada.keyboard.type('.');
    await reads(stored, '[See](/health), and [\\<this>](https://example.com).\n');

    const see = (page) => inText(page, 'a').first();
    await press(ada, 'Home');
    expect(await opens(ada, () => ada.keyboard.press('Alt+Enter'))).toEqual(HEALTH);
    expect(await opens(ada, () => see(ada).click({ modifiers: ['Control'] }))).toEqual(HEALTH);
    await see(ada).click();
    expect(await opens(ada, () => address(ada).click())).toEqual(HEALTH);
    await accessible(ada);

    await see(bob).tap();
    expect(await opens(bob, () => address(bob).tap())).toEqual(HEALTH);
    await button(bob, 'Edit link').tap();
    await field(bob, 'Address').fill('ada@example.com');
    await button(bob, 'Save').tap();
    await reads(() => see(ada).getAttribute('href'), 'mailto:ada@example.com');
    await button(bob, 'Remove link').tap();
    await reads(() => inText(ada, 'a').count(), 1);

    await goToEnd(ada);
    await press(ada, 'ArrowLeft', 'ArrowLeft');
    await address(ada).waitFor();
    for (const key of ['Alt+F10', 'Tab', 'Tab', 'Enter']) await ada.keyboard.press(key);
    await reads(() => inText(bob, 'a').count(), 0);
    await reads(stored, 'See, and \\<this>.\n');
  });

  test('are followed by a viewer with a click or Enter, and never run a script', async () => {
    const server = await hub({ jwtSecret: SECRET });
    const link = (text, href) => ({
      type: 'paragraph',
      content: [
        { type: 'text', text, marks: [{ type: 'link', attrs: { href, target: '_self', rel: 'opener' } }] },
      ],
    });
    const unsafe = [
      'javascript:alert(1)',
      '\x01 Java\tScript:alert(1)',
      'data:text/html,<script>alert(1)</script>',
    ];
    const image = (href) => ({ type: 'image', attrs: { src: '/none.png', alt: 'Image', href } });
    const content = [
      ...unsafe.map((href) => link('unsafe', href)),
      image(unsafe[0]),
      link('safe', '/health'),
      image('/health'),
    ];
    await root(await as(server), 'notes', 'default').put('json', JSON.stringify({ type: 'doc', content }));
    const page = await visit(`${server.url}/documents/notes#token=${await sign({ role: 'viewer' })}`);
    const anchors = inText(page, 'a');
    const targets = () => anchors.evaluateAll((all) => all.map((each) => each.getAttribute('href')));
    await reads(targets, ['', '', '', '/health', '/health']);

    const opened = [];
    page.context().on('page', (each) => opened.push(each));
    for (const index of unsafe.keys()) await anchors.nth(index).click();
    expect(await opens(page, () => anchors.nth(3).click())).toEqual(HEALTH);
    expect(await opens(page, () => anchors.nth(3).press('Enter'))).toEqual(HEALTH);
    expect(await opens(page, () => anchors.nth(4).click())).toEqual(HEALTH);
    expect(opened).toHaveLength(3);
  });
});

test('tables gain and lose rows and columns, and scroll sideways on a phone', async () => {
  const { ada, bob } = await editing('| A | B |\n| - | - |\n| one | two |', { bob: PHONE });
  const cells = (page) =>
    inText(page, 'tr').evaluateAll((rows) =>
      rows.map((row) => [...row.cells].map((cell) => cell.textContent || '.').join(' ')),
    );
  await inText(ada, 'td').first().click();
  await caretSettled(ada);
  await accessible(ada);
  const [bar, table] = [ada.getByRole('toolbar', { name: 'Table' }), inText(ada, 'table')];
  const isBarAbove = async () => {
    const { y, height } = await bar.boundingBox();
    return y + height <= (await table.boundingBox()).y;
  };
  await reads(isBarAbove, true);
  for (const label of ['row above', 'row below', 'column to the left', 'column to the right'])
    await button(ada, `Add ${label}`).click();
  await reads(() => cells(bob), ['. A . B', '. . . .', '. one . two', '. . . .']);

  const two = inText(bob, 'td').getByText('two');
  await two.tap();
  await caretSettled(bob);
  expect((await two.boundingBox()).width).toBeGreaterThan(100);
  expect(await inText(bob, '.tableWrapper').evaluate(({ scrollLeft }) => scrollLeft)).toBeGreaterThan(0);
  expect(await bob.evaluate('document.documentElement.scrollWidth')).toBe(375);
  await button(bob, 'Delete column').tap();
  await reads(() => cells(ada), ['. A .', '. . .', '. one .', '. . .']);
  await inText(bob, 'td').getByText('one').tap();
  await caretSettled(bob);
  await button(bob, 'Delete row').tap();
  await reads(() => cells(ada), ['. A .', '. . .', '. . .']);
  await button(bob, 'Delete table').tap();
  await reads(() => cells(ada), []);

  await button(ada, 'Table').click();
  await reads(() => cells(bob), ['. . .', '. . .', '. . .']);
  await caretSettled(ada);
  for (const key of ['Alt+F10', 'Enter']) await ada.keyboard.press(key);
  await ada.keyboard.type('back');
  await reads(() => cells(bob), ['. . .', 'back . .', '. . .', '. . .']);
  for (let column = 0; column < 3; column++) await button(ada, 'Delete column').click();
  await reads(() => cells(bob), []);
});

test('pasted Markdown becomes formatting, also offline, and other pastes stay as they are', async () => {
  const { ada, bob, stored } = await editing('');
  const html = (page) =>
    page.evaluate(() => document.querySelector('.tiptap').editor.getHTML().replaceAll('<p></p>', ''));
  async function gives(expected, parts, { keys, typed = '' } = {}) {
    await field(ada, 'Text').focus();
    await ada.evaluate(() => void document.querySelector('.tiptap').editor.commands.clearContent());
    await ada.keyboard.type(typed);
    await paste(ada, typeof parts === 'string' ? { 'text/plain': parts } : parts, keys);
    await reads(() => html(bob), expected);
  }

  await gives('<p>A <strong>bold</strong> word</p>', '**bold** word', { typed: 'A ' });
  await ada.keyboard.press('Control+z');
  await reads(() => html(bob), '<p>A </p>');
  const link = (href, text) =>
    `<a target="_blank" rel="noopener noreferrer nofollow" href="${href}">${text}</a>`;
  await gives(
    `<p>${link('/b', 'a.com')} <code>c.com</code> ${link('https://d.com', 'd.com')}</p>`,
    '[a.com](/b) `c.com` d.com',
  );
  const docs = link('https://example.com/docs', 'README.md');
  await gives(`<p>${docs}</p>`, { 'text/html': docs });
  await gives('<p>2 * 3 * 4 in my_file_name</p><p>1. is first</p>', '2 * 3 * 4 in my_file_name\n1. is first');
  await gives('<p># Not **this**</p>', '# Not **this**', { keys: 'Control+Shift+v' });
  await gives('<pre><code># a\n\n**b**</code></pre>', '# a\n\n**b**', { typed: '``` ' });
  const rich = '<h2>Rich</h2><p><em>not</em> **this**</p>';
  const pixel = await ada.evaluate(() => document.createElement('canvas').toDataURL());
  await gives(rich, { 'text/html': rich, 'text/plain': '# Plain', 'image/png': pixel });

  await ada.waitForFunction(() =>
    performance.getEntries().some(({ name }) => name.includes('/assets/markdown-')),
  );
  await keptOffline(ada);
  await ada.context().setOffline(true);
  await ada.reload();
  await says(ada, 'Rich');
  await field(ada, 'Text').press('Control+a');
  const markdown =
    '---\ntitle: A\n---\n\n# Plan\n\n- [x] `done`\n- [ ] [to do](/a)\n\n| A |\n| - |\n| 1 |\n\n```js\nlet a;\n```\n';
  await paste(ada, { 'text/plain': markdown.replaceAll('\n', '\r\n') });
  await inText(ada, 'h1').waitFor();
  await ada.context().setOffline(false);
  await inText(bob, 'table').waitFor();
  await reads(stored, markdown);
});

test('the saved mark, the toolbar and the caret stay in sight in a long document', async () => {
  const { ada, bob } = await editing(`${'Line\n\n'.repeat(100)}End`, { bob: PHONE });
  const isInSight = (element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  };
  for (const page of [ada, bob]) {
    await page.evaluate('scrollTo(0, 2000)');
    for (const part of [page.getByText('Saved', { exact: true }), button(page, 'Bold')])
      await reads(() => part.evaluate(isInSight), true);
  }
  await goToEnd(ada);
  await ada.evaluate(() => void document.querySelector('.tiptap').editor.commands.setTextSelection(121));
  await ada.keyboard.type('Here');
  await reads(() => ada.getByText('HereLine').evaluate(isInSight), true);
});
