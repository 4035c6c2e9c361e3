// Each function lists what a build offers to programs, one fact to a line, so that two builds can be compared.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { command } from './release.ts';

/** `offered` has every route, parameter, field and type. `demanded` has the inputs that a caller must give. */
export async function restSurface(hub) {
  const document = await hub.json('GET', '/api/openapi.json');
  const [offered, demanded] = [[], []];
  const resolve = (node) =>
    node.$ref
      ? node.$ref
          .split('/')
          .slice(1)
          .reduce((parent, key) => parent[key], document)
      : node;

  function walk(place, node, isInput) {
    const schema = resolve(node);
    offered.push(place);
    for (const type of [schema.type ?? []].flat()) offered.push(`${place} can be ${type}`);
    for (const value of schema.enum ?? []) offered.push(`${place} can be ${JSON.stringify(value)}`);
    if ('default' in schema) offered.push(`${place} defaults to ${JSON.stringify(schema.default)}`);
    for (const name of schema.required ?? [])
      (isInput ? demanded : offered).push(`${place} always has ${name}`);
    for (const [name, field] of Object.entries(schema.properties ?? {}))
      walk(`${place}.${name}`, field, isInput);
    if (schema.items) walk(`${place}[]`, schema.items, isInput);
    if (typeof schema.additionalProperties === 'object')
      walk(`${place}.*`, schema.additionalProperties, isInput);
    for (const part of [schema.allOf, schema.anyOf, schema.oneOf].flatMap((parts) => parts ?? []))
      walk(place, part, isInput);
  }
  function walkBody(place, body, isInput) {
    offered.push(place);
    for (const [type, { schema = {} }] of Object.entries(resolve(body).content ?? {}))
      walk(`${place} ${type}`, schema, isInput);
  }

  const routes = [];
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      routes.push(route);
      for (const { in: where, name, required, schema } of parameters.map(resolve)) {
        walk(`${route} ${where} ${name}`, schema, true);
        if (required) demanded.push(`${route} ${where} ${name}`);
      }
      if (requestBody) walkBody(`${route} body`, requestBody, true);
      if (requestBody?.required) demanded.push(`${route} body`);
      for (const [status, response] of Object.entries(responses))
        walkBody(`${route} ${status}`, response, false);
    }
  }
  return { routes, offered, demanded };
}

/** Commands with their arguments, flags, the flags' variables and their choices, from `--help`. */
export async function commandSurface(build) {
  const top = await command(build, ['--help']);
  const names = [...top.split('Commands:')[1].matchAll(/^ {2}(?!help)(\w+)/gm)].map(([, name]) => name);
  const helps = [top, ...(await Promise.all(names.map((name) => command(build, [name, '--help']))))];
  return helps.flatMap((help, index) => {
    const name = ['weft', ...names][index];
    const needed = help.split('\n')[0].match(/</g)?.length ?? 0;
    const options = help.split('\n\n').flatMap((section) => section.split(/^ {2}(?=-)/m).slice(1));
    const facts = options.flatMap((option) => {
      const flags = option.split(/ {2}|\n/)[0].match(/--?[a-zA-Z][\w-]*/g);
      const text = option.replace(/\s+/g, ' ');
      const variable = /\((?:env: )?([A-Z][A-Z_]+)[,)]/.exec(text)?.[1];
      const choices = /choices: ((?:"\w+",? ?)+)/.exec(text)?.[1].match(/\w+/g) ?? [];
      return [...flags, ...[variable ?? [], choices].flat().map((word) => `${flags.at(-1)} ${word}`)];
    });
    return [`needs ${needed} arguments`, ...facts].map((fact) => `${name} ${fact}`);
  });
}

/** Each metric with its type, and the labels of those that have a sample. */
export async function metricSurface(hub) {
  const text = await (await hub.request('GET', '/metrics')).text();
  const labels = [...text.matchAll(/^(\w+)\{(.*)\}/gm)].flatMap(([, name, pairs]) =>
    pairs.match(/\w+(?==")/g).map((label) => `${name} by ${label}`),
  );
  return [...text.match(/(?<=^# TYPE ).+/gm), ...labels];
}

const ENTRY_POINTS = {
  'y-weft': 'services/hub/src/index.ts',
  'y-weft-client': 'packages/client/src/index.ts',
  'y-weft-client/react': 'packages/client/src/react.ts',
};

const LIST_VALUES = `
  import { createRequire } from 'node:module';
  const facts = [];
  for (const entry of process.argv.slice(1)) {
    const loaded = { import: await import(entry) };
    if (entry !== 'y-weft') loaded.require = createRequire(process.cwd() + '/')(entry);
    for (const [way, exported] of Object.entries(loaded)) {
      for (const [name, value] of Object.entries(exported)) {
        facts.push([way, entry, typeof value, name].join(' '));
        for (let own = value.prototype; own && own !== Object.prototype; own = Object.getPrototypeOf(own))
          for (const member of Object.getOwnPropertyNames(own)) facts.push([way, entry, name + '.' + member].join(' '));
      }
    }
  }
  console.log(JSON.stringify(facts));`;

/** Types leave no trace in a build, so their names are read from the source. */
function exportedNames(file) {
  const source = readFileSync(file, 'utf8');
  const matches = (pattern) => [...source.matchAll(pattern)].map(([, found]) => found);
  return [
    ...matches(/^export (?:async )?(?:interface|type|class|function|const) (\w+)/gm),
    ...matches(/^export (?:type )?\{([^}]*)\}/gm).flatMap((list) => list.match(/\w+(?=\s*(,|$))/g)),
    ...matches(/^export (?:type )?\* from '(.+)'/gm).flatMap((path) =>
      exportedNames(join(dirname(file), path)),
    ),
  ];
}

/** What the packages export: values, the members of classes, and types. */
export async function exportSurface(build) {
  const names = Object.entries(ENTRY_POINTS).flatMap(([entry, file]) =>
    exportedNames(join(build.folder, file)).map((name) => `${entry} ${name}`),
  );
  return [...names, ...(await build.evaluate(LIST_VALUES, ...Object.keys(ENTRY_POINTS)))];
}
