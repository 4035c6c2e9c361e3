import type { z } from 'zod';

const TYPES: Readonly<Record<string, string>> = {
  string: 'a string',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'an array',
  object: 'an object',
  record: 'an object',
};

const UNITS: Readonly<Record<string, string>> = { string: 'characters', array: 'items' };

const quoted = (values: readonly unknown[]): string =>
  values.map((value) => JSON.stringify(value)).join(', ');

const oneOf = (values: readonly unknown[]): string =>
  `must be ${values.length > 1 ? 'one of ' : ''}${quoted(values)}`;

function bound(side: 'least' | 'most', limit: number | bigint, origin: string): string {
  const unit = UNITS[origin];
  if (!unit) return `must be at ${side} ${limit}`;
  return side === 'least' && limit === 1 ? 'must not be empty' : `must have at ${side} ${limit} ${unit}`;
}

/**
 * An error map for Zod that says what a value must be, in words that follow the value's name: "must be a string".
 * A schema's own messages take precedence, so write those in the same form.
 */
export function requirement(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPES[issue.expected] ?? 'given'}`;
    case 'invalid_value':
      return oneOf(issue.values);
    case 'too_small':
      return bound('least', issue.minimum, issue.origin);
    case 'too_big':
      return bound('most', issue.maximum, issue.origin);
    case 'invalid_format':
      return issue.format === 'datetime'
        ? 'must be an ISO time with a zone, such as 2026-01-31T09:30:00Z'
        : `must match ${issue.pattern ?? issue.format}`;
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as z.ZodObject).shape);
      return `must not have ${quoted(issue.keys)}. The fields that it takes are ${quoted(known)}`;
    }
    case 'invalid_union':
      return Array.isArray(issue.options) ? oneOf(issue.options) : 'must have one of the allowed forms';
    default:
      return 'must be valid';
  }
}
