// Which names could stand for the word at a field's cursor: tags, constants and other controllers.

import { getTags } from './edits.js';

const mostOffered = 20;
const longestWord = 200;

// A tag's path, with any closed subscripts, or a $Name. It is no part of a number, or of a name with a for_each item in it.
const wordAtEnd = /(?<![\w#.{}$])(?:\$\w*|[A-Za-z_](?:[\w:.]|\[[^[\]]*\])*)$/;

// wordAt returns what has been typed of the word, and where the whole of it starts and ends. It returns null outside a word.
export function wordAt(text, cursor) {
  const [typed] = text.slice(Math.max(0, cursor - longestWord), cursor).match(wordAtEnd) ?? [];
  return typed ? { typed, start: cursor - typed.length, end: cursor + text.slice(cursor).match(/^\w*/)[0].length } : null;
}

const has = (name, part) => name.toLowerCase().includes(part.toLowerCase());
const starts = (name, part) => name.toLowerCase().startsWith(part.toLowerCase());

// namesFor returns offers, each with a name and a type. It also returns a reason if the controller could not be asked.
// Only a formula can have constants, and tags of other controllers.
export async function namesFor(word, isFormula, { constants, controllers }, scope) {
  if (word.startsWith('$')) return { offers: isFormula ? constantsFor(word.slice(1), constants) : [] };
  const [, other, path] = word.match(/^(\w+)::(.*)/s) ?? [];
  if (other) return isFormula ? tagsFor(path, { controller: other }, `${other}::`) : { offers: [] };
  if (!scope.controller && controllers.length > 1) return { offers: [], reason: 'choose the controller first' };
  const { offers, reason } = await tagsFor(word, scope, '');
  const others = isFormula && controllers.length > 1 ? controllers.filter((name) => name !== scope.controller && /^\w+$/.test(name) && starts(name, word)) : [];
  return { offers: [...offers, ...others.slice(0, mostOffered).map((name) => ({ name: `${name}::`, type: 'controller' }))], reason };
}

function constantsFor(part, constants) {
  return constants.filter(({ name }) => has(name, part))
    .sort((a, b) => starts(b.name, part) - starts(a.name, part))
    .slice(0, mostOffered)
    .map(({ name, value, unit }) => ({ name: `$${name}`, type: unit ? `${value} ${unit}` : value }));
}

// Every element of an array has the same members, so the first stands in for a computed subscript.
async function tagsFor(path, scope, prefix) {
  const stem = path.slice(0, path.lastIndexOf('.') + 1);
  const plainStem = stem.replace(/\[[^\]]*\]/g, (subscripts) => subscripts.replace(/[^[\],]+/g, '0'));
  const { tags, reason } = await getTags({ ...scope, word: plainStem + path.slice(stem.length) });
  const asTyped = (name) => (name.startsWith(plainStem) ? stem + name.slice(plainStem.length) : name);
  return { offers: tags.map(({ name, type }) => ({ name: prefix + asTyped(name), type })), reason: stem ? undefined : reason };
}
