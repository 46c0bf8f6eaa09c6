// The protocols as their descriptions give them, and what the tables hold of each.

/** @import { History } from "page/model/history.js" */
/** @import { Machine, Protocol, Table } from "page/types.js" */

/**
 * One running copy of a state machine.
 * @typedef {object} Instance
 * @property {string} protocol
 * @property {string} name The machine's, as the events of its transitions give it.
 * @property {Machine} machine
 * @property {string} key
 * @property {number} subject The port or the id that tells it from the others of its kind.
 * @property {string | undefined} peer
 * @property {string} state
 * @property {string} title
 */

/**
 * The rows of a table that the page knows only from a description.
 * @param {History} history
 * @param {string} table
 * @param {string} node
 * @returns {Record<string, any>[]}
 */
export const describedRows = (history, table, node) =>
  history.rows(/** @type {Table} */ (table), node);

/**
 * @param {Map<string, Protocol>} protocols
 * @param {History} history
 * @param {string} node
 * @returns {Instance[]}
 */
export function instancesAt(protocols, history, node) {
  return [...protocols].flatMap(([protocol, { machines }]) =>
    Object.entries(machines).flatMap(([name, machine]) =>
      describedRows(history, machine.table, node)
        .map(({ peer, [machine.subject]: subject, [machine.state]: state }) => {
          const title = machine.title.replace("#", subject);
          return {
            protocol,
            name,
            machine,
            key: `${name} ${subject}`,
            subject,
            peer,
            state,
            title,
          };
        })
        .sort((a, b) => a.subject - b.subject),
    ),
  );
}
