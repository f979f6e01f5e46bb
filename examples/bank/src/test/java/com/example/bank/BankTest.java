package com.example.bank;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

class BankTest {
    @Test
    void countsPaymentsWhileTheFeeChanges() throws Exception {
        Bank bank = new Bank();
        Callable<String> customer = () -> {
            Thread.sleep(200);
            return bank.pay(1000);
        };
        ExecutorService tellers = Executors.newFixedThreadPool(2);
        Future<String> first = tellers.submit(customer);
        Future<String> second = tellers.submit(customer);
        bank.setFee(25);
        first.get();
        second.get();
        tellers.shutdown();
        assertEquals(2, bank.payments());
    }
}
