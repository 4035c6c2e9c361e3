import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { expect, onTestFinished } from 'vitest';

/** The official MCP client, connected to a hub with its token, if it has one. */
export async function agent({ url, token }, { headers: own, ...options } = {}) {
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...own };
  const client = new Client({ name: 'test', version: '1' }, options);
  onTestFinished(() => client.close());
  await client.connect(
    new StreamableHTTPClientTransport(new URL(`${url}/api/mcp`), { requestInit: { headers } }),
  );

  async function texts(name, input, fails) {
    const { content, isError = false } = await client.callTool({ name, arguments: input });
    expect(isError, content[0].text).toBe(fails);
    return content.map(({ text }) => text);
  }
  return {
    client,
    /** The facts of a result, and its `text`. */
    async call(name, input = {}) {
      const [facts, text = ''] = await texts(name, input, false);
      return { ...JSON.parse(facts), text };
    },
    /** The message of a call that must fail. */
    refusal: async (name, input = {}) => (await texts(name, input, true)).join(''),
  };
}

/** The insertions and deletions in a result of `list_changes`, or of a preview. */
export const changesIn = ({ text }) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))
    .filter(({ op }) => op !== 'keep');
