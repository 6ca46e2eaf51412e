import type { Service } from './settings.js';

export const SERVICES: readonly Service[] = ['authentication', 'authorization', 'accounting'];
