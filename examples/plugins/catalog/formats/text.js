export const lines = (text) => text.split("\n").filter(Boolean);
