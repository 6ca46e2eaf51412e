/// <reference types="node" preserve="true" />
export { type Capabilities, capabilities } from './capabilities.js';
export { type PreparedSettings, TacacsClient } from './client.js';
export { type Attempt, SettingsError, type SettingsPiece, TacacsError, type TacacsErrorCode } from './errors.js';
export type * from './requests.js';
export type * from './settings.js';
export type { ClientEvents, Counters, ServerStatus, Step, TestReport, TestStep, TlsDetails } from './status.js';
