import { createContext, useContext } from 'react';
import type { Account } from './account.ts';
import { STORAGE_PREFIX } from './base-path.ts';
import { recall, remember } from './storage.ts';

const TURN_KEY = `${STORAGE_PREFIX}turn`;
const GUEST_KEY = `${STORAGE_PREFIX}guest`;
export const NAME_KEY = `${STORAGE_PREFIX}name`;

/** Each is dark enough for white text. */
const COLORS = {
  Indigo: '#4f46e5',
  Teal: '#0f766e',
  Rose: '#be123c',
  Amber: '#b45309',
  Violet: '#7e22ce',
  Azure: '#0369a1',
};
export const PALETTE = Object.values(COLORS);
const BIRDS = ['Heron', 'Finch', 'Wren', 'Swift', 'Lark', 'Crane', 'Owl'];

export interface Person {
  readonly name: string;
  readonly color: string;
}

export interface User extends Person {
  readonly account: Account;
  /** The `user` that the hub credits this person's edits to. */
  readonly author: string;
  readonly mayEdit: boolean;
  readonly isAdmin: boolean;
}

export const UserContext = createContext<User | undefined>(undefined);
export const useUser = (): User => useContext(UserContext) as User;

/** Each new tab gets the next name and colour, so that two tabs look like two people. */
function nextGuest(): Person {
  const turn = remember(TURN_KEY, (recall<number>(TURN_KEY) ?? Math.floor(Math.random() * 1000)) + 1);
  const pick = <Item>(items: Item[]): Item => items[turn % items.length] as Item;
  const [shade, color] = pick(Object.entries(COLORS));
  return { name: `${shade} ${pick(BIRDS)}`, color };
}

export function guest(): Person {
  const kept =
    recall<Person>(GUEST_KEY, 'sessionStorage') ?? remember(GUEST_KEY, nextGuest(), 'sessionStorage');
  return { ...kept, name: recall<string>(NAME_KEY) || kept.name };
}

/** Others' presence states, like their content, may hold anything. */
export const fieldsOf = (value: unknown): Record<string, unknown> => Object(value);

export function personOf(user: unknown): Person {
  const { name, color } = fieldsOf(user);
  return {
    name: typeof name === 'string' && name.trim() ? name.slice(0, 40) : 'Guest',
    color: PALETTE.find((known) => known === color) ?? '#475569',
  };
}
