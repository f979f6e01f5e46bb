import java.util.concurrent.locks.StampedLock;

/** The program ends while daemon threads are still on their way to validating what they have read. */
public class UnfinishedGuess {
    static int value;

    static void beginGuess(StampedLock lock, boolean isSecondStep) throws InterruptedException {
        Turn read = new Turn();
        Thread reader = new Thread(() -> {
            long stamp = lock.tryOptimisticRead();
            Threads.check(!isSecondStep || lock.validate(stamp));
            int seen = value;
            read.pass();
            while (System.nanoTime() != seen) {
                Thread.yield();
            }
            lock.validate(stamp);
        });
        reader.setDaemon(true);
        reader.start();
        read.await();
    }

    public static void main(String[] args) throws Exception {
        var lock = new StampedLock();
        beginGuess(lock, false);
        beginGuess(lock, true);
        long stamp = lock.writeLock();
        value++;
        lock.unlockWrite(stamp);
    }
}
