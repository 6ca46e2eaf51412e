/** Who may log in at the server of `serve --lab`. */
export const LAB_USERS = {
  alice: { password: 'wonderland', privilegeLevel: 15 },
  bob: { password: 'builder', privilegeLevel: 1, commands: ['show'] },
};
