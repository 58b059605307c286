// What a view is to the shell.

/** @import { Field } from "../field/field.js" */

/**
 * @typedef {object} Context
 * @property {Field} field
 * @property {AbortSignal} signal Aborted when the view is left.
 * @property {number} id From the address, for views of one thing.
 */
/**
 * @typedef {object} View
 * @property {string} title
 * @property {HTMLElement} element
 * @property {() => void} update Called at once, and after each refresh of the field.
 */

export {};
