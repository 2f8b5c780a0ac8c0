export * from '@atom-stm/durable';
