import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** Locks that are held, but do not exclude each other. */
public class WrongLocks {
    static int total;
    static int hits;
    static int mixed;
    static int tried;

    synchronized void add() {
        total++; // race A
    }

    public static void main(String[] args) throws Exception {
        Threads.inTurn(new WrongLocks()::add, new WrongLocks()::add);

        var readWrite = new ReentrantReadWriteLock();
        Threads.Action hit = () -> {
            readWrite.readLock().lock();
            hits++; // race B
            readWrite.readLock().unlock();
        };
        Threads.inTurn(hit, hit);

        // A lock's monitor is another lock.
        var lock = new ReentrantLock();
        Threads.inTurn(() -> {
            lock.lock();
            mixed = 1; // race C
            lock.unlock();
        }, () -> {
            synchronized (lock) {
                mixed = 2; // race C
            }
        });

        Threads.inTurn(() -> {
            lock.lock();
            tried = 1; // race D
        }, () -> {
            Threads.check(!lock.tryLock());
            tried = 2; // race D
        });
    }
}
