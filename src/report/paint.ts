const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };

export type Colour = keyof typeof CODES;
export type Paint = (colour: Colour, text: string) => string;

export const noColour: Paint = (_, text) => text;
export const withColour: Paint = (colour, text) => `\u001b[${CODES[colour]}m${text}\u001b[0m`;
