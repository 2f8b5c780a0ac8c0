import '@atom-stm/durable/attach';

export * from '@atom-stm/memo';
export * from '@atom-stm/stm';
