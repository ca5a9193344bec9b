// The API reference page. It renders the server's OpenAPI spec, and loads nothing from any other site.

import { request, url } from "./common/api.js";
import { byId, el } from "./common/dom.js";

/**
 * @typedef {object} Schema
 * @property {string} [$ref]
 * @property {string | string[]} [type]
 * @property {string} [format]
 * @property {string} [description]
 * @property {unknown} [const]
 * @property {unknown[]} [enum]
 * @property {Schema} [items]
 * @property {Schema | boolean} [additionalProperties]
 * @property {Record<string, Schema>} [properties]
 * @property {string[]} [required]
 * @property {Schema[]} [allOf]
 * @property {Schema[]} [oneOf]
 * @property {Schema[]} [anyOf]
 *
 * @typedef {{description?: string, content?: Record<string, {schema?: Schema}>}} Body
 * @typedef {{name: string, in: string, required?: boolean, description?: string, example?: unknown,
 *   schema?: Schema}} Parameter
 * @typedef {{operationId: string, tags?: string[], summary?: string, description?: string, parameters?: Parameter[],
 *   requestBody?: Body, responses: Record<string, Body>}} Operation
 * @typedef {(Node | string)[]} Inline
 */

/** @type {{paths: Record<string, Record<string, Operation>>, components: {schemas: Record<string, Schema>}}} */
const spec = await (await request("api/openapi.json")).json();

/** Splits text into inline nodes, with whatever is between backticks set as code. @returns {Inline} */
const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? el("code", {}, part) : part));

/** @type {(parts: Inline[], between: string) => Inline} */
const joined = (parts, between) => parts.flatMap((part, index) => (index ? [between, ...part] : part));

/** @type {(schema?: Schema) => Inline} */
function typeOf(schema = {}) {
  const name = schema.$ref?.split("/").pop();
  if (name) return name === "Binary" ? ["bytes"] : [el("a", { href: `#${name}` }, name)];
  const choices = (schema.oneOf ?? schema.anyOf ?? schema.allOf)?.filter((choice) => choice.type !== "null");
  if (choices) return joined(choices.map(typeOf), schema.allOf ? " & " : " | ");
  if (schema.enum || "const" in schema)
    return [(schema.enum ?? [schema.const]).map((value) => JSON.stringify(value)).join(" | ")];
  if (schema.items) return [...typeOf(schema.items), "[]"];
  if (schema.properties) {
    return [
      "{ ",
      ...joined(
        Object.entries(schema.properties).map(([key, value]) => [`${key}: `, ...typeOf(value)]),
        ", ",
      ),
      " }",
    ];
  }
  if (typeof schema.additionalProperties === "object")
    return ["{ name: ", ...typeOf(schema.additionalProperties), " }"];
  return [
    [schema.type ?? "any"]
      .flat()
      .filter((type) => type !== "null")
      .join(" | "),
  ];
}

/** @type {(title: string, rows: [string, Inline, Inline][]) => HTMLElement | false} */
function table(title, rows) {
  const row = (/** @type {[string, Inline, Inline]} */ [name, type, description]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row", class: "mono" }, name),
      el("td", { class: "mono muted" }, ...type),
      el("td", {}, ...description),
    );
  return rows.length > 0 && el("table", {}, el("caption", { class: "eyebrow" }, title), ...rows.map(row));
}

/** @type {(method: string, path: string, operation: Operation) => HTMLElement} */
function route(method, path, { operationId, summary, description, parameters = [], requestBody, responses }) {
  /** @type {(body: Body) => Inline} */
  const kinds = ({ content = {} }) =>
    joined(
      Object.entries(content).map(([kind, { schema }]) => (kind.includes("json") && schema ? typeOf(schema) : [kind])),
      ", ",
    );
  const example = path.replace(
    /\{(\w+)\}/g,
    (whole, name) => `${parameters.find((p) => p.name === name)?.example ?? whole}`,
  );
  const canTry = method === "get" && !example.includes("{") && !("101" in responses);
  return el(
    "article",
    { class: "panel stack", id: operationId },
    el("h3", {}, summary),
    el(
      "p",
      { class: "row" },
      el("span", { class: `badge ${{ get: "good", delete: "bad" }[method] ?? "warn"}` }, method.toUpperCase()),
      el("code", { class: "path" }, path),
      canTry && el("a", { class: "try", href: url(example.slice(1)) }, "Try it"),
    ),
    description && el("p", { class: "muted" }, ...prose(description)),
    table(
      "Parameters",
      parameters.map((p) => [
        p.name + (p.required ? "" : "?"),
        [`${p.in} `, ...typeOf(p.schema)],
        prose(p.description),
      ]),
    ),
    requestBody && table("Request", [["body", kinds(requestBody), prose(requestBody.description)]]),
    table(
      "Answers",
      Object.entries(responses).flatMap(([status, body]) =>
        status === "default" ? [] : [[status, kinds(body), prose(body.description)]],
      ),
    ),
  );
}

/** @type {(name: string, schema: Schema) => HTMLElement} */
function model(name, schema) {
  const parts = [schema, ...(schema.allOf ?? [])].map(
    (part) => spec.components.schemas[part.$ref?.split("/").pop() ?? ""] ?? part,
  );
  const fields = parts.flatMap(({ properties = {}, required = [] }) =>
    Object.entries(properties).map(([key, value]) => ({ key: key + (required.includes(key) ? "" : "?"), value })),
  );
  return el(
    "article",
    { class: "panel stack", id: name },
    el("h3", {}, name),
    schema.description && el("p", { class: "muted" }, ...prose(schema.description)),
    table(
      "Fields",
      fields.map(({ key, value }) => [key, typeOf(value), prose(value.description)]),
    ) || el("p", { class: "mono" }, ...typeOf(schema)),
  );
}

const routes = Object.entries(spec.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({
    path,
    method,
    operation,
    tag: operation.tags?.[0] ?? "other",
  })),
);
for (const tag of new Set(["maps", "revisions", "pictures", ...routes.map((each) => each.tag)])) {
  const tagged = routes.filter((each) => each.tag === tag);
  byId("main").append(
    el("h2", {}, tag),
    ...tagged.map(({ method, path, operation }) => route(method, path, operation)),
  );
  const links = tagged.map(({ operation }) => el("a", { href: `#${operation.operationId}` }, operation.summary));
  byId("contents").append(el("p", { class: "eyebrow" }, tag), ...links);
}
const models = Object.entries(spec.components.schemas).filter(([name]) => name !== "Binary");
byId("main").append(el("h2", { id: "schemas" }, "Schemas"), ...models.map(([name, schema]) => model(name, schema)));
byId("contents").append(el("p", { class: "eyebrow" }, "Reference"), el("a", { href: "#schemas" }, "Schemas"));
document.getElementById(location.hash.slice(1))?.scrollIntoView();
