// A list of the mistakes in a change, and of warnings about it.

import { fromTemplate, setText, syncList } from './dom.js';
import { sentence } from './words.js';

const context = 24; // characters on each side of a marked place

// showProblems takes the typed text if the problems are those of one field, and marks their places in it.
export function showProblems(list, problems, typed) {
  list.hidden = problems.length === 0;
  syncList(list, problems, {
    create: () => fromTemplate('problem-template'),
    update(view, { key, message, line, offset, warning }) {
      const where = typed === undefined && line ? `Line ${line}: ` : '';
      const words = typed !== undefined && message.startsWith(`${key}: `) ? message.slice(key.length + 2) : message;
      view.root.dataset.tone = warning ? 'warn' : 'bad';
      setText(view.message, `${warning ? 'Warning: ' : ''}${where}${sentence(words)}`);
      view.place.hidden = typed === undefined || offset < 0;
      if (!view.place.hidden) mark(view, typed, offset);
    },
  });
}

// The gateway counts characters, where a string counts UTF-16 units.
function mark(view, typed, offset) {
  const characters = [...typed];
  const [word] = characters.slice(offset).join('').match(/^\$?\w+|^./su) ?? [' '];
  const end = offset + [...word].length;
  setText(view.before, (offset > context ? '…' : '') + characters.slice(Math.max(0, offset - context), offset).join(''));
  setText(view.mark, word);
  setText(view.after, characters.slice(end, end + context).join('') + (characters.length > end + context ? '…' : ''));
}
