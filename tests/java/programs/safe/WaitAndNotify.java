/** A wait gives up its monitor at every depth, and has it again however it ends. */
public class WaitAndNotify {
    static Box slot;
    static int count;

    static synchronized void put(Box box) throws InterruptedException {
        while (slot != null) {
            WaitAndNotify.class.wait();
        }
        slot = box;
        WaitAndNotify.class.notifyAll();
    }

    static synchronized Box take() throws InterruptedException {
        synchronized (WaitAndNotify.class) {
            while (slot == null) {
                WaitAndNotify.class.wait(5);
            }
        }
        Box box = slot;
        slot = null;
        WaitAndNotify.class.notify();
        return box;
    }

    public static void main(String[] args) throws Exception {
        Threads.together(() -> {
            for (int i = 0; i < 10; i++) {
                put(Box.filled());
            }
        }, () -> {
            for (int i = 0; i < 10; i++) {
                take().value++;
            }
        });

        Object monitor = new Object();
        Turn entered = new Turn();
        Thread waiter = Threads.start(() -> {
            synchronized (monitor) {
                entered.pass();
                try {
                    while (true) {
                        count++;
                        monitor.wait();
                    }
                } catch (InterruptedException expected) {
                    count++;
                }
            }
        });
        entered.await();
        synchronized (monitor) {
            waiter.interrupt();
            count++;
        }
        waiter.join();
    }
}
