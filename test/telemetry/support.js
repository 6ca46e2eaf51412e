export const SN = 'urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications';
export const YP = 'urn:ietf:params:xml:ns:yang:ietf-yang-push';

export const sn = (operation, content) =>
  `<${operation}-subscription xmlns="${SN}" xmlns:yp="${YP}">${content}</${operation}-subscription>`;
export const datastore = (name) =>
  `<yp:datastore xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores">ds:${name}</yp:datastore>`;
export const xpath = (text) =>
  `<yp:datastore-xpath-filter xmlns:s="urn:ietf:params:xml:ns:yang:ietf-system">${text}</yp:datastore-xpath-filter>`;
export const subtree = (content) => `<yp:datastore-subtree-filter>${content}</yp:datastore-subtree-filter>`;
export const periodic = (period) => `<yp:periodic><yp:period>${period}</yp:period></yp:periodic>`;
export const onChange = (content = '') => `<yp:on-change>${content}</yp:on-change>`;
export const NO_SYNC = '<yp:sync-on-start>false</yp:sync-on-start>';

/** Gives the element of the id. */
export async function establish(client, content) {
  const reply = await client.rpc(sn('establish', content));
  const [, id] = /<id[^>]*>(\d+)</.exec(reply) ?? [];
  if (!id) throw new Error(reply);
  return `<id>${id}</id>`;
}
