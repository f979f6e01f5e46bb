import java.util.concurrent.locks.StampedLock;

/** Each second thread could have been first, whichever way it uses the lock. */
public class HiddenByStampedLock {
    static int written;
    static int read;
    static int guessed;
    static int viewed;
    static int version;
    static int size;

    static void change(StampedLock lock) {
        long stamp = lock.writeLock();
        version++;
        lock.unlock(stamp);
    }

    public static void main(String[] args) throws Exception {
        var lock = new StampedLock();
        Threads.inTurn(() -> {
            written = 1; // race A
            change(lock);
        }, () -> {
            long stamp = lock.writeLockInterruptibly();
            size = 0;
            lock.unlockWrite(stamp);
            written = 2; // race A
        });

        Threads.inTurn(() -> {
            read = 1; // race B
            change(lock);
        }, () -> {
            long stamp = lock.tryReadLock();
            Threads.check(size == 0);
            lock.unlockRead(stamp);
            read = 2; // race B
        });

        Threads.inTurn(() -> {
            guessed = 1; // race C
            change(lock);
        }, () -> {
            long stamp = lock.tryOptimisticRead();
            int seen = size;
            Threads.check(lock.validate(stamp) && seen == 0);
            guessed = 2; // race C
        });

        Threads.inTurn(() -> {
            viewed = 1; // race D
            change(lock);
        }, () -> {
            lock.asReadLock().lock();
            lock.asReadLock().unlock();
            viewed = 2; // race D
        });
    }
}
