import java.util.function.BooleanSupplier;

/** Starts the threads of the test programs. */
final class Threads {
    interface Action {
        void run() throws Exception;
    }

    /** An exception ends the program with status 70, so that no test passes over it. */
    static Runnable task(Action action) {
        return () -> {
            try {
                action.run();
            } catch (Throwable failure) {
                failure.printStackTrace();
                Runtime.getRuntime().halt(70);
            }
        };
    }

    static Thread start(Action action) {
        Thread thread = new Thread(task(action));
        thread.start();
        return thread;
    }

    /** Runs each action in a thread of its own, and waits for them all. */
    static void together(Action... actions) throws InterruptedException {
        Thread[] threads = new Thread[actions.length];
        for (int i = 0; i < actions.length; i++) {
            threads[i] = start(actions[i]);
        }
        for (Thread thread : threads) {
            thread.join();
        }
    }

    /** The same, but each action begins when the one before has ended, with nothing to order them. */
    static void inTurn(Action... actions) throws InterruptedException {
        Action[] waiting = new Action[actions.length];
        Turn next = new Turn();
        next.pass();
        for (int i = 0; i < actions.length; i++) {
            Action action = actions[i];
            Turn own = next;
            Turn following = new Turn();
            waiting[i] = () -> {
                own.await();
                action.run();
                following.pass();
            };
            next = following;
        }
        together(waiting);
        next.await();
    }

    static void until(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            Thread.sleep(1);
        }
    }

    static void check(boolean holds) {
        if (!holds) {
            throw new AssertionError();
        }
    }
}
