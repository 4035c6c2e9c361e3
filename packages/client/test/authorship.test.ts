import { expect, test } from 'vitest';
import { hub } from '../../../services/hub/test/support/hub.ts';
import { SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { WeftRest } from '../src/index.ts';

test("it reads authors and changes, undoes one user's edits, and erases versions and history", async () => {
  const { url } = await hub({ jwtSecret: SECRET });
  const [admin, editor] = ['admin', 'editor'].map(
    (role) => new WeftRest(url, { token: () => sign({ sub: role, role }) }),
  );
  const [id, root] = ['team/a b?', 'a&b'];
  await admin.putRoot(id, root, 'text', 'one');
  const { id: version } = await admin.saveVersion(id, 'First');
  await editor.putRoot(id, root, 'text', 'one two');

  const added = { text: ' two', user: 'editor', at: expect.any(String) };
  expect(await editor.authors(id, root)).toMatchObject([{ text: 'one', user: 'admin' }, added]);
  expect(await editor.changes(id, root, { from: version })).toMatchObject([
    { op: 'keep', text: 'one' },
    { op: 'insert', ...added },
  ]);
  expect(await editor.changes(id, root, { from: 0, to: version })).toMatchObject([
    { op: 'insert', text: 'one' },
  ]);

  await expect(editor.revert(id, { user: 'admin' })).rejects.toMatchObject({
    code: 'INSUFFICIENT_PERMISSIONS',
  });
  const edits = { user: 'editor', from: version };
  expect(await editor.previewRevert(id, edits)).toMatchObject({
    [root]: [{ op: 'keep' }, { op: 'delete', text: ' two' }],
  });
  const { version_id } = await editor.revert(id, edits);
  expect([
    await admin.getRoot(id, root, 'text'),
    await admin.getRoot({ id, version: version_id }, root, 'text'),
  ]).toEqual(['one', 'one two']);
  expect(await admin.revert(id, { user: 'nobody' })).toEqual({ version_id: null });

  await admin.deleteVersion(id, version_id);
  expect((await admin.versions(id)).data.map((each) => each.id)).toEqual([version]);
  await expect(editor.deleteHistory(id)).rejects.toMatchObject({ code: 'INSUFFICIENT_PERMISSIONS' });
  await expect(admin.deleteHistory(id)).resolves.toBeUndefined();
});
