<?php

class Kites extends Migrations\BaseMigration
{
    public function useTransactions(): bool
    {
        return false;
    }

    public function up(): void
    {
        if (!$this->hasTable('kites')) {
            $this->table('kites')->addColumn('name', 'string', ['limit' => 20])->addIndex('name')->create();
            $count = $this->fetchRow('SELECT COUNT(*) AS n FROM kites')['n'];
            $this->table('kites')->insert(['name' => 'Red'])->saveData();
            $this->execute('INSERT INTO gate VALUES (?)', [$count + 1]);
        }
    }
}
