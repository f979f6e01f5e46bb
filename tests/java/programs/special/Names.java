import java.util.concurrent.locks.ReentrantLock;

/** Races on a field, a static and an element, by threads with names of their own. */
public class Names {
    static final ReentrantLock LEDGER = new ReentrantLock();
    static int opened;

    static class Account {
        int balance;

        synchronized void deposit() {
            balance = 1; // race A
        }

        void audit() {
            LEDGER.lock();
            Threads.check(balance == 1); // race A
            LEDGER.unlock();
        }
    }

    static class Savings extends Account {}

    public static void main(String[] args) throws Exception {
        var account = new Savings();
        long[] totals = new long[4];
        Turn done = new Turn();
        Thread teller = new Thread(() -> {
            account.deposit();
            opened = 1; // race B
            totals[3] = 1; // race C
            done.pass();
        }, "teller é 1");
        teller.start();
        done.await();
        account.audit();
        opened = 2; // race B
        totals[3] = 2; // race C
        teller.join();
    }
}
