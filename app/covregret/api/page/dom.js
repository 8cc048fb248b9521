export const byId = (id) => document.getElementById(id);

// Children that are strings become text nodes, so a user's text is never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
